// The cars themselves, driving their routes. Numbers come as rows of 16-bit integers.
const TIMES_AS_FAST = 30;
const LOST_SHOWN_S = 45;
const FIRST_VIEW_KM = 2.2;
const [IDLE, POOLED, OFF_DUTY] = [0, 3, 6]; // as in metrics/clip.py

function rowsOf(text, width) {
  const numbers = new Int16Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
  if (width === 1) return [...numbers];
  return Array.from({ length: numbers.length / width }, (_, row) => numbers.subarray(row * width, (row + 1) * width));
}

// Each car's drives, with how far along the drive each of its junctions is.
function carsOf(policy, places) {
  const [cars, paths] = [[], rowsOf(policy.paths, 1)];
  let used = 0;
  for (const [car, start, end, doing, length] of rowsOf(policy.drives, 5)) {
    const points = paths.slice(used, (used += length)).map((place) => places[place]);
    let far = 0;
    const along = points.map(([x, y], at) => (far += at ? Math.hypot(x - points[at - 1][0], y - points[at - 1][1]) : 0));
    (cars[car] ??= []).push({ start, end, doing, points, along });
  }
  return cars;
}

function carAt(drives, time) {
  const { start, end, doing, points, along } = drives.findLast((drive) => drive.start <= time);
  const far = (along.at(-1) * (time - start)) / (end - start);
  const next = time < end ? along.findIndex((distance) => distance > far) : -1;
  if (next < 1) return { point: points.at(-1), doing: time < end ? doing : IDLE };
  const part = (far - along[next - 1]) / (along[next] - along[next - 1]);
  return { point: [0, 1].map((axis) => points[next - 1][axis] * (1 - part) + points[next][axis] * part), doing };
}

function playStreets(section) {
  const [clip, map] = [dataOf(section), JSON.parse(document.getElementById("street-map").textContent)];
  const [places, streets, { colours }] = [rowsOf(map.places, 2), rowsOf(map.streets, 2), clip];
  const looks = [
    { name: "idle", colour: "#98a2b3" },
    { name: "to a pickup", colour: colours.pickup_cars },
    { name: "with a rider", colour: colours.loaded_cars },
    { name: "two or more aboard", colour: "#B5179E" },
    { name: "moving empty", colour: colours.moving_cars },
    { name: "charging, or on the way to charge", colour: colours.charging_cars },
  ];
  const panels = clip.policies.map((policy) => {
    const figure = add(section.querySelector(".panels"), "figure");
    const caption = add(figure, "figcaption");
    add(caption, "strong").textContent = policy.label;
    const canvas = add(figure, "canvas", { role: "img", "aria-label": `The cars under ${policy.label}` });
    const [cars, riders, stations] = [carsOf(policy, places), rowsOf(policy.riders, 4), rowsOf(policy.stations, 1)];
    return { policy, canvas, cars, riders, stations, totals: add(caption, "span") };
  });

  function addToKey(sign, colour, name) {
    const entry = add(section.querySelector(".key"), "span");
    add(entry, "b", { style: `color: ${colour}` }).textContent = sign;
    entry.append(` ${name}`);
  }
  const seen = new Set(panels.flatMap(({ cars }) => cars.flat().map((drive) => drive.doing)));
  looks.forEach(({ name, colour }, doing) => seen.has(doing) && addToKey("●", colour, name));
  addToKey("○", "#1c2430", "rider waiting");
  addToKey("×", "#D62828", "rider lost");
  if (panels.some(({ stations }) => stations.length)) addToKey("□", "#1c2430", "charger");

  // The view opens on the middle of the riders, and is the same in every panel.
  const extent = [0, 1].map((axis) => Math.max(...places.map((place) => place[axis])));
  const whole = () => ({ centre: extent.map((side) => side / 2), side: 1.1 * Math.max(...extent, 1) });
  const asking = panels[0].riders.map(([place]) => places[place]);
  const median = (axis) => asking.map((point) => point[axis]).sort((a, b) => a - b)[asking.length >> 1];
  let view = whole();
  if (asking.length > 500 && view.side > 1.5 * FIRST_VIEW_KM * map.km) {
    view = { centre: [median(0), median(1)], side: FIRST_VIEW_KM * map.km };
  }

  function drawPanel({ policy, canvas, cars, riders, stations, totals }, time) {
    const pixels = (canvas.width = canvas.height = Math.round(canvas.clientWidth * devicePixelRatio));
    const pen = canvas.getContext("2d");
    const onCanvas = (point) => [0, 1].map((axis) => ((point[axis] - view.centre[axis]) / view.side + 0.5) * pixels);
    const metre = (pixels / view.side) * (map.km / 1000);
    const size = Math.min(Math.max(17 * metre, (cars.length > 500 ? 1 : 2.5) * devicePixelRatio), 4 * devicePixelRatio);
    const trace = (colour, width, items, each) => {
      pen.beginPath();
      items.forEach(each);
      [pen.strokeStyle, pen.fillStyle, pen.lineWidth] = [colour, colour, width * devicePixelRatio];
      if (width) pen.stroke();
      else pen.fill();
    };
    const circle = ([x, y], radius) => (pen.moveTo(x + radius, y), pen.arc(x, y, radius, 0, 7));
    // Those who stand at one junction are set around it, so that each can be seen.
    const beside = (point, number) => {
      const [[x, y], reach] = [onCanvas(point), 55 * metre * Math.sqrt((number * 0.618) % 1)];
      return [x + reach * Math.cos(number * 2.4), y + reach * Math.sin(number * 2.4)];
    };

    trace("#dfe3e9", 1, streets, ([one, other]) => (pen.moveTo(...onCanvas(places[one])), pen.lineTo(...onCanvas(places[other]))));
    const byDoing = Array.from({ length: OFF_DUTY + 1 }, () => []);
    cars.forEach((drives, car) => {
      const { point, doing } = carAt(drives, time);
      byDoing[doing].push(point instanceof Int16Array ? beside(point, car) : onCanvas(point));
    });
    looks.forEach(({ colour }, doing) => trace(colour, 0, byDoing[doing], (point) => circle(point, size * (doing === POOLED ? 1.2 : 1))));

    const [waiting, lost] = [[], []];
    riders.forEach(([place, asked, until, served], rider) => {
      if (asked <= time && time < (served ? until : asked + LOST_SHOWN_S)) (served ? waiting : lost).push(beside(places[place], rider));
    });
    trace("#1c2430", 0.7, waiting, (point) => circle(point, size * 1.1));
    trace("#D62828", 1.2, lost, ([x, y]) => [-size, size].forEach((dy) => (pen.moveTo(x - size, y - dy), pen.lineTo(x + size, y + dy))));
    trace("#1c2430", 1.5, stations, (place) => {
      const [[x, y], half] = [onCanvas(places[place]), Math.max(65 * metre, 2.5 * size)];
      pen.rect(x - half, y - half, 2 * half, 2 * half);
    });
    const some = cars.length < policy.fleet ? `${count(cars.length)} of ${count(policy.fleet)} cars shown, ` : "";
    totals.textContent = `${some}${count(byDoing[IDLE].length)} ${some ? "of them" : "cars"} idle`;
  }

  function draw(time) {
    const minutes = Math.floor((clip.clock_s + time) / 60);
    const digits = [Math.floor(minutes / 60) % 24, minutes % 60].map((part) => String(part).padStart(2, "0"));
    section.querySelector("output").textContent = digits.join(":");
    for (const panel of panels) drawPanel(panel, time);
  }
  const show = player(section, { end: Math.floor(clip.seconds), perSecond: TIMES_AS_FAST, first: 0, draw });

  for (const button of all("[data-zoom]", section)) {
    button.addEventListener("click", () => {
      view = Number(button.dataset.zoom) ? { ...view, side: view.side / button.dataset.zoom } : whole();
      show();
    });
  }
  for (const { canvas } of panels) {
    canvas.addEventListener("pointermove", (event) => {
      if (!event.buttons) return;
      const moved = [event.movementX, event.movementY];
      view.centre = view.centre.map((middle, axis) => middle - (moved[axis] * view.side) / canvas.clientWidth);
      show();
    });
  }
  new ResizeObserver(show).observe(section.querySelector(".panels"));
}
