// Plays a path that the engine has computed. It is drawn once, and a moving clip reveals it, so
// playing asks nothing of the server. Users' text is only ever set as text.

const SECONDS = 20; // To maturity, at normal speed.
const DAY = 0.003;
const DASHES = { solid: "", dash: "7 4", dot: "2 3" };
const BORDERS = { solid: "solid", dash: "dashed", dot: "dotted" };
const players = new WeakMap();

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function draw(parent, tag, attributes = {}) {
  const node = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function number(value, decimals) {
  if (value === null) return "–";
  if (Math.abs(value) >= 1e7) return value.toExponential(0);
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en-US", { ...digits, signDisplay: "negative" }).replace("-", "−");
}

// Round values that span low to high.
function ticks(low, high, most) {
  const rough = (high - low || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((n) => n * power >= rough * (1 - 1e-9));
  const first = Math.floor(low / step + 1e-9);
  const count = Math.max(Math.ceil(high / step - 1e-9) - first, 1);
  const decimals = Math.min(Math.max(-Math.floor(Math.log10(step) + 1e-9), 0), 12);
  return Array.from({ length: count + 1 }, (_, i) => (first + i) * step).map((at) => ({
    at,
    label: number(at, decimals),
  }));
}

// A log scale runs from 1 bp to 10 million at most; the legend still gives values beyond it.
function scale(panel) {
  const place = panel.log ? (v) => Math.log10(Math.min(Math.max(v, 1), 1e7)) : (v) => v;
  const values = panel.series.flatMap((each) => each.values.filter((v) => v !== null).map(place));
  const low = values.reduce((a, b) => Math.min(a, b), panel.log ? 7 : 0);
  const high = values.reduce((a, b) => Math.max(a, b), 0);
  if (!panel.log) return { place, marks: ticks(low, high, 5) };
  const [from, to] = [Math.floor(low), Math.max(Math.ceil(high), Math.floor(low) + 1)];
  const powers = Array.from({ length: to - from + 1 }, (_, i) => from + i);
  return { place, marks: powers.map((at) => ({ at, label: number(10 ** at, 0) })) };
}

// Draws a panel, and returns the function that shows it at a time.
function chart(box, panel, data, id) {
  const readouts = panel.series.map((each) => {
    const entry = add(box.legend, "span");
    Object.assign(add(entry, "i").style, {
      borderTopColor: each.colour,
      borderTopStyle: BORDERS[each.dash],
    });
    entry.append(each.name);
    return add(entry, "b");
  });
  const { place, marks } = scale(panel);
  const [left, right, top, bottom] = [52, Math.max(box.svg.clientWidth, 200) - 10, 8, 130];
  const [low, high] = [marks[0].at, marks.at(-1).at];
  const x = (t) => left + ((right - left) * t) / data.maturity;
  const y = (v) => bottom - ((bottom - top) * (v - low)) / (high - low);
  const upright = (parent, t, kind) =>
    draw(parent, "line", { class: kind, x1: x(t), x2: x(t), y1: top, y2: bottom });

  for (const { at, label } of marks) {
    draw(box.svg, "line", { class: "grid", x1: left, x2: right, y1: y(at), y2: y(at) });
    draw(box.svg, "text", { x: left - 6, y: y(at) + 4, "text-anchor": "end" }).append(label);
  }
  for (const { at, label } of ticks(0, data.maturity, 6)) {
    if (at > data.maturity * (1 + 1e-9)) continue;
    const spot = { x: x(at), y: bottom + 15, "text-anchor": "middle" };
    draw(box.svg, "text", spot).append(at ? label : "0 years");
  }
  const clip = draw(draw(box.svg, "clipPath", { id }), "rect", { height: bottom + 10 });
  const past = draw(box.svg, "g", { "clip-path": `url(#${id})` });
  for (const { time } of data.names) if (time !== null) upright(past, time, "default");
  for (const { values, colour, dash } of panel.series) {
    const point = (v, i) =>
      `${i && values[i - 1] !== null ? "L" : "M"}${x(data.times[i])} ${y(place(v))}`;
    const d = values.map((v, i) => (v === null ? "" : point(v, i))).join("");
    draw(past, "path", { d, stroke: colour, "stroke-dasharray": DASHES[dash] });
  }
  const cursor = upright(box.svg, 0, "cursor");

  return (t, index) => {
    clip.setAttribute("width", x(t) + 1);
    cursor.setAttribute("transform", `translate(${x(t) - left} 0)`);
    panel.series.forEach((each, i) => {
      readouts[i].textContent = number(each.values[index], panel.decimals);
    });
  };
}

class Player {
  constructor(root) {
    this.part = (name) => root.querySelector(`.${name}`);
    this.part("play").onclick = () => (this.playing ? this.pause() : this.play());
    this.part("back").onclick = () => this.jump(this.data.stops.findLast((t) => t < this.time));
    this.part("step").onclick = () => this.jump(this.data.stops.find((t) => t > this.time));
    this.part("scrub").oninput = ({ target }) => this.jump(target.value * this.data.maturity);
    this.part("new").onclick = () => this.ask({ action: "new" }, 0, true);
    this.resizes = new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width !== this.width) this.build();
      this.width = contentRect.width;
    });
    this.resizes.observe(root);
  }

  receive(data, send) {
    const finished = !this.data || this.time >= this.data.maturity;
    const changed = data.digest !== this.data?.digest;
    Object.assign(this, { data, send });
    if (!changed) return;
    const { time, play } = this.awaited ?? { time: finished ? Infinity : this.time };
    this.awaited = null;
    this.time = Math.min(time, data.maturity);
    this.build();
    if (play) this.play();
  }

  // The server redraws the path; the clock then moves to `time`.
  ask(command, time, play) {
    this.pause();
    this.awaited = { time, play };
    this.send("command", command);
  }

  force(name) {
    let time = Math.max(Math.ceil(this.time * 1000 - 1e-6) / 1000, DAY);
    const taken = (each) => each.time !== null && Math.abs(each.time - time) < 1e-4;
    while (this.data.names.some(taken)) time = Math.round((time + DAY) * 1000) / 1000;
    time = Math.min(time, this.data.maturity);
    this.ask({ action: "default", name, time }, time, this.playing);
  }

  build() {
    const { data } = this;
    const [names, panels, log] = ["names", "panels", "log"].map(this.part);
    for (const part of [names, panels, log]) part.replaceChildren();
    this.buttons = data.names.map(({ name }) =>
      add(names, "button", {
        textContent: name,
        ariaLabel: `Default ${name} now`,
        onclick: () => this.force(name),
      }),
    );
    const boxes = data.panels.map(({ title }) => {
      const box = add(panels, "div", { className: "panel" });
      add(box, "div", { className: "title", textContent: title });
      const legend = add(box, "div", { className: "legend" });
      return { legend, svg: draw(box, "svg", { role: "img", "aria-label": title }) };
    });
    this.charts = boxes.map((box, i) => chart(box, data.panels[i], data, `past-${i}`));
    this.entries = data.events.toReversed().map(({ time, kind, event }) => {
      const entry = add(log, "li", { className: kind });
      add(entry, "time", { textContent: time.toFixed(3) });
      entry.append(event);
      return { time, entry };
    });
    this.show();
  }

  show() {
    const { data, time, part } = this;
    const index = data.times.findLastIndex((t) => t <= time);
    const over = time >= data.maturity;
    for (const show of this.charts) show(time, index);
    for (const each of this.entries) each.entry.hidden = each.time > time;
    data.names.forEach((each, i) => {
      this.buttons[i].disabled = over || (each.time !== null && each.time <= time);
    });
    part("hint").hidden = !over;
    part("clock").textContent = `${time.toFixed(3)} years`;
    part("rate").textContent = data.rates ? `Short rate ${number(data.rates[index], 2)}%` : "";
    part("scrub").value = time / data.maturity;
    const label = this.playing ? "Pause" : "Play";
    if (part("play").textContent !== label) part("play").textContent = label;
  }

  jump(time) {
    this.time = time ?? this.time;
    this.pause();
  }

  pause() {
    this.playing = false;
    cancelAnimationFrame(this.frame);
    this.show();
  }

  play() {
    cancelAnimationFrame(this.frame);
    if (this.time >= this.data.maturity) this.time = 0;
    this.playing = true;
    let last;
    const tick = (now) => {
      const seconds = Math.min(now - (last ?? now), 250) / 1000; // A hidden tab waits.
      const { maturity } = this.data;
      last = now;
      this.time += (seconds * this.part("speed").value * maturity) / SECONDS;
      if (this.time >= maturity) return this.jump(maturity);
      this.show();
      this.frame = requestAnimationFrame(tick);
    };
    this.show();
    this.frame = requestAnimationFrame(tick);
  }

  close() {
    cancelAnimationFrame(this.frame);
    this.resizes.disconnect();
  }
}

export default function ({ parentElement, data, setTriggerValue }) {
  const root = parentElement.querySelector(".player");
  if (!players.has(root)) players.set(root, new Player(root));
  players.get(root).receive(data, setTriggerValue);
  return () => {
    players.get(root)?.close();
    players.delete(root);
  };
}
