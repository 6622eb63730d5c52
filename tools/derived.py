"""The text that follows from the committed run: a picture, and the docs' marked blocks.

A block stands between `<!-- from the run: NAME -->` and `<!-- end -->`.
"""

import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from mvgof_lite.batch.compare import COMMITTED
from mvgof_lite.batch.picture import picture_svg
from mvgof_lite.batch.report import part_verdicts
from mvgof_lite.reproduction.papers import PAPERS, item_title
from mvgof_lite.reproduction.records import ANSWERS, MARKS, VERDICTS, read_table, worst
from mvgof_lite.reproduction.tables import ANSWER_MARKS, KINDS

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "README.md", ROOT / "docs" / "findings.md")
_BLOCK = re.compile(r"(<!-- from the run: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def derived_files() -> dict[Path, str]:
    verdicts = {paper: part_verdicts(COMMITTED / paper) for paper in PAPERS}
    return {ROOT / "figures" / "verdicts.svg": picture_svg(verdicts, linked=False)} | {
        page: _BLOCK.sub(lambda m: m[1] + _block(m[2]) + m[3], page.read_text(encoding="utf-8"))
        for page in PAGES
    }


def _block(name: str) -> str:
    return {"summary": _summary, "seeds": _seeds}.get(name, lambda: _paper(name))()


def _table(rows: Iterable[Iterable[object]]) -> str:
    head, *body = ([str(cell).replace("|", r"\|") for cell in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *body))


def _counted(values: Iterable[str], marks: dict[str, str], words: bool = False) -> str:
    counts = Counter(values)
    each = (f"{counts[v]} {marks[v]}" + f" {v}" * words for v in marks if counts[v])
    return ", ".join(each)


def _summary() -> str:
    tables, parts, claims = {}, {}, {}
    for paper in PAPERS:
        verdicts = part_verdicts(COMMITTED / paper)
        tables[paper] = [worst(own) for item, own in verdicts.items() if item != "text"]
        parts[paper] = [verdict for own in verdicts.values() for verdict in own]
        claims[paper] = list(read_table(COMMITTED / paper, "claims")["answer"])
    columns = [(tables, MARKS), (parts, MARKS), (claims, ANSWER_MARKS)]
    rows = [["Paper", "Tables, by their worst part", "Parts", "Claims"]]
    for paper, title in PAPERS.items():
        link = f"[{title}](notebooks/{paper}.ipynb)"
        rows.append([link, *(_counted(column[paper], marks) for column, marks in columns)])
    totals = (_counted((v for own in c.values() for v in own), m, words=True) for c, m in columns)
    return _table([*rows, ["All", *totals]])


def _paper(paper: str) -> str:
    parts, findings, claims = (
        read_table(COMMITTED / paper, t) for t in ("parts", "findings", "claims")
    )
    rows = [["", "Verdict", "Parts"]]
    for item, own in parts.groupby("item", sort=False):
        verdict = worst(own["verdict"])
        groups = (
            f"{MARKS[v]} {'; '.join(own['part'][own['verdict'] == v])}"
            for v in VERDICTS
            if v in set(own["verdict"])
        )
        rows.append([item_title(str(item)), f"{MARKS[verdict]} {verdict}", " · ".join(groups)])
    sections = [_table(rows)]
    for kind, heading in KINDS.items():
        if listed := [
            f"- **{f.title}** {f.text}\n" for f in findings.itertuples() if f.kind == kind
        ]:
            sections.append(f"### {heading}\n\n{''.join(listed)}")
    answers = [
        [f"{c.claim} ({c.section})", f"{ANSWER_MARKS[answer]} {answer}", c.evidence]
        for answer in ANSWERS
        for c in claims[claims["answer"] == answer].itertuples()
    ]
    sections.append(
        "### What the paper claims\n\n" + _table([["Claim", "Answer", "Evidence"], *answers])
    )
    return "\n".join(sections)


def _seeds() -> str:
    verdicts = pd.read_csv(COMMITTED / "seeds.csv", index_col=[0, 1, 2])
    changed = verdicts[verdicts.nunique(axis=1) > 1]
    kept = len(verdicts) - len(changed)
    text = (
        f"Over {verdicts.shape[1]} seeds at `paper`, {kept} of the {len(verdicts)} parts that "
        f"can be judged keep their verdict ({kept / len(verdicts):.1%})."
    )
    rows = [
        [f"{PAPERS[paper]}, {item_title(item)}, {part}", _counted(row, MARKS, words=True)]
        for (paper, item, part), row in zip(changed.index, changed.to_numpy())
    ]
    return (
        f"{text} These do not:\n\n{_table([['Part', 'Verdicts'], *rows])}" if rows else f"{text}\n"
    )
