// Sets a report from the data in `sys.inputs.report`. See document.py.
#let report = json(bytes(sys.inputs.report))
#let navy = rgb("#16364e")
#let hairline = 0.4pt + luma(190)

#set document(title: report.title + ": " + report.plant)
#set text(font: "Libertinus Serif", size: 10pt * report.scale, number-width: "tabular", ligatures: false, hyphenate: false)
#set page(
  paper: "us-letter",
  margin: (x: 0.8in, top: 0.9in, bottom: 0.95in),
  header: text(9pt, fill: luma(80))[#report.plant #h(1fr) #if report.draft [*DRAFT* · ] #report.title],
  footer: context grid(
    columns: (1fr, auto), gutter: 1em,
    text(7.5pt, fill: luma(80), report.footer),
    text(9pt, counter(page).display("1 of 1", both: true)),
  ),
  background: if report.draft { rotate(-35deg, text(110pt, fill: luma(238), weight: "bold")[DRAFT]) },
)
#show heading: set text(fill: navy)
#show heading.where(level: 2): set text(11.5pt)

#text(19pt, weight: "bold", fill: navy, report.title) \
#text(13pt, report.plant)
#if report.about != "" [\ #report.about]

#let chart-of(chart) = {
  let height = 0.62in
  let looks = (firm: (fill: navy), over: (fill: rgb("#b3261e")), open: (stroke: 0.5pt + navy))
  let column(bar) = box(width: 100%, height: height, {
    if bar.value != none {
      place(bottom + center, rect(width: 70%, height: height * bar.value / chart.top, ..looks.at(bar.look)))
    }
    if bar.limit != none {
      place(bottom, dy: -height * bar.limit / chart.top, line(length: 100%, stroke: 0.9pt + rgb("#b3261e")))
    }
  })
  block(breakable: false, {
    text(0.9em)[*#chart.title* #h(1fr) limit #chart.limit]
    v(-0.7em)
    grid(
      columns: (1fr,) * chart.bars.len(), align: center,
      ..chart.bars.map(column), grid.hline(stroke: hairline),
      ..chart.bars.map(bar => pad(top: 2pt, text(7pt, bar.label))),
    )
  })
}

#let grid-of(item) = {
  set text(0.9em)
  let last = item.rows.len()
  show table.cell: cell => if cell.y == 0 or (item.bold_last and cell.y == last) { strong(cell) } else { cell }
  table(
    columns: item.widths.map(width => if width == "w" { 1fr } else { auto }),
    align: item.widths.map(width => if width == "r" { right } else { left }),
    stroke: (x, y) => (bottom: if y == 0 { 0.7pt + navy } else { hairline }),
    inset: (x: 5pt, y: 3.4pt * report.scale),
    table.header(..item.header),
    ..item.rows.flatten(),
  )
}

#let blank(label) = box(width: 100%, stroke: (top: 0.5pt), inset: (top: 3pt), text(8.5pt, label))

#for item in report.blocks {
  if item.type == "part" { v(1em); heading(level: 1, item.text) }
  else if item.type == "trends" {
    grid(columns: (1fr,) * calc.min(calc.max(item.charts.len(), 2), 4), gutter: 1.2em, ..item.charts.map(chart-of))
    text(8pt, fill: luma(80))[The line is the limit. An open bar is provisional, or was reported earlier.]
  }
  else if item.type == "heading" { heading(level: 2, item.text) }
  else if item.type == "paragraph" { par(item.text) }
  else if item.type == "box" { block(width: 100%, stroke: 0.7pt + navy, inset: 7pt, strong(item.text)) }
  else if item.type == "table" { grid-of(item) }
  else {
    block(breakable: false)[
      == Certification
      Based on information and belief formed after reasonable inquiry, the statements and information in this
      report are true, accurate and complete.
      #v(2.4em)
      #grid(
        columns: (2fr, 2fr, 1fr), column-gutter: 1.5em, row-gutter: 2.8em,
        blank[Prepared by: name and title], blank[Signature], blank[Date],
        blank[Responsible official: name and title], blank[Signature], blank[Date],
      )
    ]
  }
}

// How full the last page is. One page alone counts as full.
#context [#metadata(if here().page() == 1 { 1 } else { (here().position().y - 0.9in) / 9.15in }) <end>]
