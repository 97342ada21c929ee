// The idle cars and lost riders of each zone, through the day.
function playZones(section) {
  const day = dataOf(section);

  // Areas are on one scale for every policy and moment.
  function radii(kind, share) {
    const most = Math.max(1, ...day.policies.flatMap((p) => p[kind].map((zones) => Math.max(...zones))));
    return (value) => share * day.largest * Math.sqrt(value / most);
  }
  const [idleRadius, lostRadius] = [radii("idle", 1), radii("lost", 0.45)];

  const panels = day.policies.map((policy) => {
    const figure = add(section.querySelector(".panels"), "figure");
    const caption = add(figure, "figcaption");
    add(caption, "strong").textContent = policy.label;
    const svg = add(figure, "svg", { viewBox: `0 0 ${day.size.join(" ")}`, role: "img", overflow: "visible" });
    svg.setAttribute("aria-label", `Idle cars and lost riders under ${policy.label}`);
    if (day.outline) add(svg, "path", { d: day.outline, fill: "#f2f4f7", stroke: day.shapes ? "#c5cad3" : "none" });
    const circles = (look) => day.centres.map(([cx, cy]) => add(svg, "circle", { cx, cy, ...look }));
    if (!day.shapes) circles({ r: 4, fill: "#c5cad3" });
    const idle = circles({ fill: policy.colour, "fill-opacity": 0.7 });
    const lost = circles({ fill: "none", stroke: "#1c2430", "stroke-width": 3 });
    const hints = circles({ r: day.largest / 3, fill: "transparent" });
    return { policy, idle, lost, hints, totals: add(caption, "span") };
  });

  function draw(at) {
    const frame = Math.floor(at);
    section.querySelector("output").textContent = day.clock[frame];
    for (const { policy, idle, lost, hints, totals } of panels) {
      const [cars, riders] = [policy.idle[frame], policy.lost[frame]];
      day.names.forEach((name, zone) => {
        idle[zone].setAttribute("r", idleRadius(cars[zone]));
        lost[zone].setAttribute("r", lostRadius(riders[zone]));
        hints[zone].dataset.says = `${name}: ${count(cars[zone])} idle, ${count(riders[zone])} lost an hour`;
      });
      totals.textContent = `${count(policy.all_idle[frame])} cars idle\n${count(policy.all_lost[frame])} lost an hour`;
    }
  }

  // Open on the moment when the policies differ most, which is also the one that gets printed.
  // The first frames are passed over: the cars have not yet had time to end up in different places.
  const frames = day.clock.length;
  const gaps = day.clock.map((_, frame) => {
    if (frame < Math.floor(frames / 5)) return -1;
    const losses = day.policies.map((policy) => policy.all_lost[frame]);
    return Math.max(...losses) - (losses.length > 1 ? Math.min(...losses) : 0);
  });
  const first = gaps.indexOf(Math.max(...gaps));
  player(section, { end: frames - 1, perSecond: Math.max(2.5, frames / 12), first, draw });
}
