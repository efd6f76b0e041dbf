"""The page for a day plan or a reschedule."""

from ...domain import Instance, Result
from .page import render_page


def render(instance: Instance, result: Result) -> str:
    return render_page("base.html", title=instance.name, subtitle=repr(result))
