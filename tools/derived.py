"""The text that follows from the committed run: a picture, and the docs' marked blocks.

A block stands between `<!-- from the run: NAME -->` and `<!-- end -->`.
"""

import math
import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.picture import picture_svg
from mvgof_lite.batch.report import all_causes, read_claims
from mvgof_lite.reproduction.papers import PAPERS, item_title
from mvgof_lite.reproduction.records import ROLES, read_record, read_table
from mvgof_lite.reproduction.summary import CORRECTED_TABLE, counted, table_rows, table_verdicts
from mvgof_lite.reproduction.tables import ANSWER_MARKS, KINDS, answer_text, caught_text

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "README.md", ROOT / "docs" / "findings.md", ROOT / "docs" / "verdicts.md")
_BLOCK = re.compile(r"(<!-- from the run: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def derived_files() -> dict[Path, str]:
    parts = {paper: read_table(COMMITTED / paper, "parts") for paper in PAPERS}
    return {ROOT / "figures" / "verdicts.svg": picture_svg(parts, linked=False)} | {
        page: _BLOCK.sub(lambda m: m[1] + _block(m[2]) + m[3], page.read_text(encoding="utf-8"))
        for page in PAGES
    }


def _block(name: str) -> str:
    blocks = {"summary": _summary, "counts": _counts, "detects": _detects, "seeds": _seeds}
    blocks["bottom_lines"] = _bottom_lines
    return blocks[name]() if name in blocks else _paper(name)


def _table(rows: Iterable[Iterable[object]]) -> str:
    head, *body = ([str(cell).replace("|", r"\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *body))


def _bottom_lines() -> str:
    """Shortened to the answer to each main conclusion, and the first piece of advice."""
    bullets = []
    for paper, title in PAPERS.items():
        lines = read_record(COMMITTED / paper)["bottom_line"]
        _, *caveats = (text for topic, text in lines if topic == "conclusion")
        advice = next(text for topic, text in lines if topic == "advice")
        link = rf"[\g<0>](data/results/{paper}/tables/table_\1.csv)"
        answer = read_claims(COMMITTED / paper)[0]["answer"]
        bullets.append(
            f"- **[{title}](notebooks/{paper}.ipynb).** Its main conclusion {answer}. "
            f"{' '.join([*caveats, CORRECTED_TABLE.sub(link, advice)])}\n"
        )
    return "".join(bullets)


def _summary() -> str:
    rows = [["Paper", *(f"{who}, in tables" for who in ROLES.values()), "Main conclusion"]]
    for paper, title in PAPERS.items():
        parts, main = read_table(COMMITTED / paper, "parts"), read_claims(COMMITTED / paper)[0]
        tables = [counted(table_verdicts(parts, role)) for role in ROLES]
        rows.append([title, *tables, f"{main['claim']} {answer_text(main)}"])
    causes = all_causes({paper: COMMITTED / paper for paper in PAPERS})
    count = len({row[0] for row in causes[1:]})
    lead = f"Every part that is *explained* has one of {count} causes:"
    return f"{_table(rows)}\n{lead}\n\n{_table(causes)}"


def _counts() -> str:
    rows = [["Paper", *(f"{who}, in parts" for who in ROLES.values()), "Claims"]]
    for title, papers in [*((title, [paper]) for paper, title in PAPERS.items()), ("All", PAPERS)]:
        parts, claims = (
            pd.concat(read_table(COMMITTED / p, table) for p in papers)
            for table in ("parts", "claims")
        )
        by_role = [counted(parts["verdict"][parts["role"] == role]) for role in ROLES]
        rows.append([title, *by_role, counted(claims["answer"], ANSWER_MARKS)])
    return _table(rows)


def _detects() -> str:
    rows: list[list[object]] = [
        ["Paper", "Method", "Parts", "Would catch", "Could not have failed"]
    ]
    for paper, title in PAPERS.items():
        parts = read_table(COMMITTED / paper, "parts").query("verdict == 'agrees'")
        for role, errors in parts.groupby("role")["detects"]:
            finite = errors[errors < math.inf]
            span = f"{caught_text(finite.min())} to {caught_text(finite.max())}"
            unit = " points" * (paper == "bakshaev2015")
            rows.append([title, role, len(errors), span + unit, len(errors) - len(finite)])
    return _table(rows)


def _paper(paper: str) -> str:
    parts, findings = (read_table(COMMITTED / paper, t) for t in ("parts", "findings"))
    sections = [_table(table_rows(parts))]
    for kind, heading in KINDS.items():
        if listed := [
            f"- **{f.title}** {f.text}" + f" *Cause: {f.cause}.*" * bool(f.cause) + "\n"
            for f in findings.itertuples()
            if f.kind == kind
        ]:
            sections.append(f"### {heading}\n\n{''.join(listed)}")
    answers = [
        [
            "**Main conclusion.** " * (c["main"] == "yes") + f"{c['claim']} ({c['section']})",
            answer_text(c),
            c["evidence"] + f" *Our own case, not scored:* {c['our_case']}" * bool(c["our_case"]),
        ]
        for c in read_claims(COMMITTED / paper)
    ]
    sections.append(
        "### What the paper claims\n\n" + _table([["Claim", "Answer", "Evidence"], *answers])
    )
    return "\n".join(sections)


def _seeds() -> str:
    place = ["paper", "item", "part"]
    verdicts = pd.read_csv(COMMITTED / "seeds.csv", index_col=place)
    parts = pd.concat(read_table(COMMITTED / p, "parts") for p in PAPERS).set_index(place)
    parts = parts.reindex(verdicts.index)
    kept, near = verdicts.nunique(axis=1) == 1, parts["note"].str.contains("Near the", na=False)
    own, rivals = (kept[parts["role"] == role] for role in ROLES)
    rows = [["Part", "Method", "Verdicts", "Near the threshold at seed 0"]]
    for at in verdicts.index[~kept | near]:
        name = f"{PAPERS[at[0]]}, {item_title(at[1])}, {at[2]}"
        rows.append(
            [name, parts["role"][at], counted(verdicts.loc[at]), "yes" if near[at] else "no"]
        )
    seeds = ", ".join(verdicts.columns.str.removeprefix("seed "))
    return (
        f"Over the seeds {seeds} at `paper`, {kept.sum()} of the {len(kept)} parts that "
        f"can be judged keep their verdict ({kept.mean():.1%}): {own.sum()} of {len(own)} for the "
        f"papers' own methods, and {rivals.sum()} of {len(rivals)} for their rivals. These change, "
        f"or lie near the threshold:\n\n{_table(rows)}"
    )
