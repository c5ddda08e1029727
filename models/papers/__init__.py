"""The five published models, one module each."""

from accelife.models.papers.hjorth_csalt import HjorthCsalt
from accelife.models.papers.inverse_weibull_sspalt import InverseWeibullSspalt
from accelife.models.papers.kumaraswamy_iw_cspalt import KumaraswamyIwCspalt
from accelife.models.papers.nadarajah_haghighi_sspalt import NadarajahHaghighiSspalt
from accelife.models.papers.paper import Paper
from accelife.models.papers.weibull_csalt import WeibullCsalt

PAPERS: dict[str, Paper] = {
    paper.name: paper
    for paper in (
        WeibullCsalt(),
        HjorthCsalt(),
        InverseWeibullSspalt(),
        NadarajahHaghighiSspalt(),
        KumaraswamyIwCspalt(),
    )
}
