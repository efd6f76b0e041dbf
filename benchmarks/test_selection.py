"""Train selection at the sizes of the paper's I7 and I6: Algorithm 1 against the whole hypergraph MILP.

Long trains are penalised as in the paper's table 3. HiGHS seldom proves these instances optimal within
minutes by either method, so both are asked for a plan proven within 1%, and both get the same cap.
"""

from netgraphs import regional

from recouple.planning.selection import select_trains

GAP = 0.01


def _outcome(selection):
    return "no plan" if selection.objective is None else f"{selection.gap:.2%}"


def _is_solved(selection):
    return selection.objective is not None and selection.gap <= GAP


def test_filtering_against_direct(benchmark, cap_s, capsys):
    cap = cap_s(50)
    netgraphs = [regional(size, types) for size in ("I7", "I6") for types in (2, 3)]

    def solve_all(method):
        return [
            select_trains(n, settings={"select.gap": GAP}, method=method, time_limit_s=cap) for n in netgraphs
        ]

    answers = benchmark.pedantic(solve_all, ["priced"], rounds=1)
    lines = [
        "| instance | trains | hyperarcs | kept | default, s | its gap | direct, s | its gap | ratio |",
        "| --- " * 9 + "|",
    ]
    for netgraph, priced, direct in zip(netgraphs, answers, solve_all("direct"), strict=True):
        for one, other in (priced, direct), (direct, priced):
            assert one.status != "infeasible"
            assert other.objective is None or (one.bound or 0) <= other.objective * (1 + 1e-6)
        direct_s = min(direct.seconds, cap)
        ratio = (
            f"{'' if _is_solved(direct) else '≥ '}{direct_s / priced.seconds:.1f}"
            if _is_solved(priced)
            else "none"
        )
        lines.append(
            f"| {netgraph.name} | {len(netgraph.trains)} | {priced.hyperarcs:,} "
            f"| {priced.hyperarcs_kept / max(priced.hyperarcs, 1):.0%} "
            f"| {priced.seconds:.1f} | {_outcome(priced)} "
            f"| {direct_s:.1f} | {_outcome(direct)} | {ratio} |"
        )
    with capsys.disabled():
        print("", *lines, f"\nThe cap is {cap:g} s.", sep="\n")
