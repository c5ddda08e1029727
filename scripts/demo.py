"""Life of the motorettes at 130 °C, by maximum likelihood and by Bayes, side by side."""

import warnings

import accelife as al

model = al.Model("weibull", al.ConstantStress({"temp_c": "arrhenius"}))
data, use = al.read("motorettes"), {"temp_c": 130}
fits = al.mle(model, data), al.bayes(model, data)

print(f"\n{'Hours at 130 °C':<18}{'MLE (95% profile)':>30}{'Bayes (95% equal-tailed)':>30}")
with warnings.catch_warnings(record=True) as caught:  # said once, below the table
    for name, ask in (
        ("B10", lambda fit: fit.b_life(10, at=use)),
        ("median", lambda fit: fit.b_life(50, at=use)),
        ("mean", lambda fit: fit.mean_life(at=use)),
    ):
        cells = (f"{life.estimate:,.0f} ({life.interval_text})" for life in map(ask, fits))
        print(f"  {name:<16}" + "".join(f"{cell:>30}" for cell in cells))
for message in dict.fromkeys(str(one.message) for one in caught):
    print(f"\n{message}")
print(f"\nPriors:\n{fits[1].priors}\n{fits[1].diagnostics.verdict}")
