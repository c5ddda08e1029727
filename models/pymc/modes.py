"""One PyMC model for competing failure modes, whose log density is the sum of theirs."""

from collections.abc import Mapping

import pymc as pm

from accelife.models.competing import in_a_trace, of_mode


def joined(modes: Mapping[str, pm.Model]) -> pm.Model:
    """Every variable of each mode's model, renamed MODE.NAME. The modes' own models are used up."""
    whole = pm.Model(coords=next(iter(modes.values())).coords, model=None)
    for mode, own in modes.items():
        for name, variable in own.named_vars.items():
            variable.name, dims = in_a_trace(of_mode(mode, name)), own.named_vars_to_dims.get(name)
            if variable in own.free_RVs:
                whole.register_rv(variable, variable.name, default_transform=own.rvs_to_transforms[variable])
            elif variable in own.data_vars:
                whole.register_data_var(variable, dims)
            else:
                (whole.potentials if variable in own.potentials else whole.deterministics).append(variable)
                whole.add_named_variable(variable, dims)
    return whole
