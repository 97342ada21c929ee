"""The chart of how the answer of `size` moves with each assumption: a tornado chart."""

from ridesim.common.errors import counted
from ridesim.report.drawing import style
from ridesim.report.drawing.style import INK, Chart
from ridesim.results.study import Study
from ridesim.wording.formatter import PlainFormatter
from ridesim.wording.sensitivity import answer_of, by_assumption, heading

_FEWER = "#56B4E9"
_MORE = "#D55E00"
_ROW_INCHES = 0.2


def sensitivity(study: Study) -> Chart:
    """A bar from the answer to the fleet at each value tried, under the name of its assumption."""
    formatter = PlainFormatter(study)
    answer = answer_of(formatter)
    assumptions = by_assumption(formatter)
    rows = sum(1 + len(tried) for tried in assumptions.values())
    note = f"the line is the answer, {counted(answer, 'car')}"
    chart = style.new_chart("The fleet, one change at a time", note, 1.1 + _ROW_INCHES * rows)
    axes = style.dress(chart.subplots(), "cars", grid="x")
    labels = list[str]()
    headings = []
    fleets = [answer]
    for name, tried in assumptions.items():
        headings.append(len(labels))
        labels.append(heading(name, formatter))
        for each in tried:
            fleet = each.fleet or answer
            is_fewer = fleet < answer
            axes.barh(len(labels), fleet - answer, 0.7, answer, color=_FEWER if is_fewer else _MORE)
            axes.annotate(
                f"{fleet:,}" if each.fleet else "none found",
                (fleet, len(labels)),
                (-3 if is_fewer else 3, 0),
                textcoords="offset points",
                ha="right" if is_fewer else "left",
                va="center",
                size=8.5,
            )
            labels.append(each.words)
            fleets.append(fleet)
    axes.axvline(answer, color=INK, linewidth=1.2)
    room = 0.3 * max(max(fleets) - min(fleets), 0.1 * answer, 2)
    axes.set_xlim(max(min(fleets) - room, 0), max(fleets) + room)
    axes.locator_params(axis="x", nbins=4, integer=True)
    style.rows_axis(axes, labels)
    for at in headings:
        axes.get_yticklabels()[at].set_fontweight("bold")
    return chart
