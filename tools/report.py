"""Write the report: the scorecard, the figures as files, and the notebooks and docs as a site."""

import base64
import json
from pathlib import Path

from nbformat import NotebookNode

from angcore.paper.published import shown
from angcore.paper.show import markdown_table

from . import notebooks, pages, scorecard

DOOR = """\
# Angular values: the paper, reproduced

W.-J. Beyn and T. Hüls, "Angular values of nonautonomous linear dynamical systems: Part II",
SIAM J. Appl. Dyn. Syst. 22 (2023), 162–198.

## Scorecard

**{totals}.**

Each row links to the notebook that computes it and explains any difference. See also
[what the verdicts mean](docs/reproducing.md#verdicts), [the paper's slips](docs/errata.md), and
[the notebooks in reading order](#notebooks).

{table}

## Notebooks

{chapters}
"""


def title(notebook: NotebookNode) -> str:
    """Return the heading of a notebook."""
    return notebook.cells[0].source.splitlines()[0].removeprefix("# ")


def write_report(
    executed: dict[str, NotebookNode], records: list[scorecard.Record], build: Path
) -> None:
    """Write everything below `build`."""
    (build / "figures").mkdir(parents=True, exist_ok=True)
    (build / "scorecard.json").write_text(json.dumps(records, indent=1) + "\n", encoding="utf-8")

    rows = [
        [f"[`{r['id']}`](notebooks/{r['notebook']}.ipynb#verdict)", r["place"], r["printed"],
         shown(r["computed"]), f"**{r['verdict']}**" if scorecard.shortfalls([r]) else r["verdict"]]
        for r in records
    ]  # fmt: skip
    door = DOOR.format(
        totals=scorecard.totals(records),
        table=markdown_table(["number", "place", "published", "computed", "verdict"], rows),
        chapters="\n".join(
            f"- [{name[:2]} {title(book)}](notebooks/{name}.ipynb)"
            for name, book in executed.items()
        ),
    )
    pages.write_page(build / "index.html", pages.markdown(door), build)

    chapters = (
        f'<a href="../notebooks/{name}.html">{name[3:].replace("_", " ")}</a>' for name in executed
    )
    navigation = " ".join(['<a href="../index.html">scorecard</a>', *chapters])
    for name, notebook in executed.items():
        page = build / "notebooks" / f"{name}.html"
        pages.write_page(page, pages.notebook_html(notebook), build, navigation)
        notebooks.write(notebook, page.with_suffix(".ipynb"))
        for output in notebooks.outputs(notebook):
            if figure := output.get("metadata", {}).get("figure"):
                png = base64.b64decode(output.data["image/png"])
                (build / "figures" / f"{figure}.png").write_bytes(png)
    for doc in (notebooks.ROOT / "docs").glob("*.md"):
        body = pages.markdown(doc.read_text(encoding="utf-8"))
        pages.write_page(build / "docs" / f"{doc.stem}.html", body, build, navigation)
