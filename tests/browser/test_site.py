"""The pages that a run writes, offline."""

from mvgof_lite.batch.compare import COMMITTED, papers_in
from mvgof_lite.batch.publish import write_pages


def test_the_report_leads_to_the_opening_page(open_page, tmp_path):
    write_pages(tmp_path, papers_in(COMMITTED))
    page = open_page((tmp_path / "report.html").as_uri(), offline=True)
    page.get_by_role("link", name="Start here").click()
    assert page.title() == "Start here"
