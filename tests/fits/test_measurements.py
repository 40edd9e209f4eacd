"""Users' tables, from the file to the measurements that a fit is given."""

import numpy as np
import pytest

from tadcli.errors import InputError
from tadcli.fits.descriptions import SimulatedLattice
from tadcli.fits.measurements import measurements_in
from tadcli.runtime.progress import Reporter
from tadcli.storage.measurements import read_measurements
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.quarks import Quark

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HISQ = Quark("hisq", 2), Quark("hisq"), Quark("hisq")
# 0.9⁴ = 0.6561, and its error is 4 × 0.9³ × 1e-4.
ONE_FACTOR = {
    "u0": "beta,u0,u0_err\n6,0.9,1e-4",
    "no headings": "6 0.9 1e-4",
    "no headings, with brackets": "6 0.9000(1)",
    "two errors": "beta u0\n6 0.90000(6)(8)",
    "two columns of errors": "beta,u0,stat,sys\n6,0.9,6e-5,8e-5",
    "plaquette": "beta,plaquette,plaquette_err\n6,0.6561,2.916e-4",
    "plaquette as Re Tr": "beta <P> dP\n6 1.9683 8.748e-4",
    "u0 to the fourth": "β;u₀⁴;±\n6;0,6561;0,0002916",
    "equal plaquettes": "# beta plaq_ss dplaq_ss plaq_st dplaq_st\n6 .6561 2.916e-4 .6561 2.916e-4",
    "equal factors": "beta u_s u_t\n6 0.9000(1) 0.9000(1)",
    "numbered headings": "# 1:beta 2:u_0 3:error\n6 0.9 1e-4",
    "named rows": "ensemble 10/g^2 u0 a (fm)\na15 10 0.9000(1) 0.15",
    "names without a heading": "beta u0\nA1 6 0.9000(1)",
    "Markdown": "| β | u_0 (err) |\n|---|---|\n| 6 | 0.9000(1) |",
    "columns that agree": "beta,beta0,beta10,u0,plaq,xi,Nc,L\n6,3.94,10,0.9000(1),0.656,1,3,8",
    "a Polyakov line": "beta,u0,P,err\n6,0.9000(1),0.02,0.01",
    "LaTeX": r"""\begin{table}[h] \caption{Our $\beta$ and $u_0$, 50\% of them}
\begin{tabular}{c|p{2cm}c} \toprule
Name & $\beta$ & \multicolumn{1}{c}{$u_{\mathrm{0}}$} \\ \midrule  % 7 & 0.95(1) \\
\texttt{A\_1} & $6.0$ &
  $0.9 \pm 1 \times 10^{-4}$ \\[2pt] \bottomrule
\end{tabular} \label{t} \end{table}""",
    "LaTeX rows alone": "$\\beta$ & $u_0$ \\\\\n6 & 0.9000(1) \\\\",
}


@pytest.fixture
def read(tmp_path):
    def read(text, tadpole="plaquette", chi=1.0, quarks=()):
        (path := tmp_path / "table").write_text(text)
        action, coupling = named_action("wilson", tadpole=tadpole), Coupling(1, chi, False, False)
        theory, lattice = (
            CoupledAction(action, coupling, quarks=quarks),
            SimulatedLattice((8,) * 4, 4),
        )
        return measurements_in(read_measurements(path), path, theory, Reporter(), lattice)

    return read


@pytest.mark.parametrize("form", ONE_FACTOR)
def test_every_form_gives_the_one_factor(read, form):
    (found,) = read(ONE_FACTOR[form])
    assert found.theory.parameters(found.u).beta == 6
    assert [*found.u, *found.errors, found.correlation] == pytest.approx([0.9, 0.9, 1e-4, 1e-4, 1])


def test_two_plaquettes_give_correlated_factors(read):
    (found,) = read("beta P_ss P_st\n6 0.4096(4) 0.7744(2)", chi=3)
    ss, st = np.random.default_rng(1).normal([0.4096, 0.7744], [4e-4, 2e-4], (40000, 2)).T
    sampled = np.array([ss**0.25, st**0.5 / ss**0.25])
    assert found.u == pytest.approx([0.8, 1.1])
    assert found.errors == pytest.approx(sampled.std(axis=1), rel=0.02)
    assert found.correlation == pytest.approx(np.corrcoef(sampled)[0, 1], abs=0.01)


def test_a_repeated_row_is_counted_once(read):
    with pytest.warns(UserWarning, match="line 4 repeats line 2"):
        found = read("beta u0\n6 0.9000(1)\n6 0.9001(1)\n6.0 0.90000(10)")
    assert [each.row["line"] for each in found] == [2, 3]


@pytest.mark.parametrize(
    ("heading", "cell", "cause"),
    [
        ("beta10", "9.8", "beta = 6 disagrees with beta10 = 9.8, for which it would be 5.88"),
        ("beta0", "4.2", "beta0 = 4.2 disagrees with beta = 6 and u0"),
        ("chi,chi0", "1,1.2", "chi0 = 1.2 disagrees with chi = 1"),
        ("plaquette", "0.61", "plaquette = 0.61 disagrees with u0 = 0.9"),
        ("u_s,u_t", "0.8800(1),0.8800(1)", "u0 = 0.9 disagrees with u_s"),
        ("ξ", "3.5", "xi = 3.5, but the card has an anisotropy of 1"),
        ("xi_0", "3.5", "one u0 is for an isotropic action"),
        ("Nc", "2", "colours = 2, but the card has N = 3"),
        ("action", "Iwasaki", "the card has the wilson action"),
        ("scheme", "Landau link", 'tadpole = "plaquette"'),
        ("Nf", "2+1", "flavours = 2.1, but the card has no quarks"),
        ("fermions", "HISQ", "the card has no quarks"),
        ("lattice", "16^3x32", "size = 16.3x32, but the card has size = 8x8x8x8"),
        ("Nt", "4", "time_extent = 4"),
        ("twist", "0", "the card has twist = 4"),
    ],
)
def test_a_column_that_contradicts_is_named(read, heading, cell, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read(f"beta,u0,{heading}\n6,0.9000(1),{cell}")


def test_rows_with_other_quarks_are_named(read):
    table = "quarks,beta,u0\nhisq 2+1+1,6,0.9000(1)\nstaggered,7,0.9100(1)\n"
    assert len(read(table, quarks=HISQ)) == 2
    with pytest.raises(InputError, match=r"^.*line 4: quarks = asqtad.*\n.*line 5: .*4 hisq"):
        read(table + "asqtad,8,0.9200(1)\nHISQ 2+1,9,0.9300(1)", quarks=HISQ)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# beta W11 dW11 W12 dW12\n6 0.6 1e-4 0.4 1e-4", "line 1: these are not known headings"),
        ("name beta u0 pion mass\nA 6 0.9000(1) 0.3", "4 entries do not fit the 5 headings"),
        ("6 0.9 1e-4 7", "4 columns and no headings"),
        ("beta,u0,u0_err,u_s,u_t\n6,0.9,0,0.9000(1),0.9000(1)", "u0_err = 0 is not a positive"),
        ("beta plaq\n6 4.5(1)", "is not a plaquette"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_plaquettes_are_no_landau_links(read):
    with pytest.raises(InputError, match="Landau link"):
        read(ONE_FACTOR["plaquette"], "landau")
    assert read("beta u0 plaquette\n6 0.8600(1) 0.59", "landau")[0].u[0] == 0.86
