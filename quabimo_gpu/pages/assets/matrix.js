// What the pointer, the keys and the search box do to the matrix.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const READABLE = 13; // pixels for a species whose name is to show

export class Matrix {
  constructor(section, data, links, channel) {
    Object.assign(this, { section, data, channel, marks: [null, null], module: null });
    this.canvas = section.querySelector("canvas");
    this.painter = new Painter(this.canvas, data, links);
    this.draw();
    new ResizeObserver(() => this.redraw()).observe(section);
    this.followPointer();
    this.followKeys();
    this.followSearch();
    this.addButtons();
    channel.on("choose", (species) => this.show(species));
  }

  draw() {
    this.painter.draw(this.marks, this.module);
  }

  redraw() {
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => this.draw());
  }

  say(text) {
    this.section.querySelector(".status").textContent = text;
  }

  zoom(factor, about) {
    const { start, span } = this.painter;
    const middle = this.marks.map((mark, axis) =>
      mark === null ? start[axis] + span[axis] / 2 : mark + 0.5,
    );
    this.painter.zoom(factor, about ?? middle);
    this.redraw();
  }

  // The species of a cell: its row's, and its column's.
  pair([col, row]) {
    return [this.data.rows[row], this.data.cols[col]];
  }

  describe(cell) {
    const { species, module } = this.data.columns;
    const [lower, higher] = this.pair(cell).map((at) => `${species[at]} (module ${module[at]})`);
    this.say(`${lower} \u00d7 ${higher}: ${this.painter.weightAt(cell)}`);
  }

  cellAt(event) {
    const { start, span } = this.painter;
    const place = this.painter.placeOf(event.offsetX, event.offsetY);
    const inside = place.every((at, axis) => at >= start[axis] && at < start[axis] + span[axis]);
    return inside
      ? place.map((at, axis) => Math.min(Math.floor(at), this.painter.counts[axis] - 1))
      : null;
  }

  pick(cell) {
    this.marks = cell;
    this.describe(cell);
    this.list(this.data.columns.module[this.pair(cell)[0]]);
  }

  followPointer() {
    const { canvas, painter } = this;
    let grabbed = null;
    let dragged = 0;
    canvas.addEventListener("pointerdown", (event) => {
      [grabbed, dragged] = [painter.placeOf(event.offsetX, event.offsetY), 0];
    });
    canvas.addEventListener("pointermove", (event) => {
      const cell = this.cellAt(event);
      if (event.buttons && grabbed) {
        const here = painter.placeOf(event.offsetX, event.offsetY);
        painter.moveTo(painter.start.map((start, axis) => start + grabbed[axis] - here[axis]));
        dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
        this.redraw();
      } else if (cell) {
        this.describe(cell);
      }
    });
    canvas.addEventListener("click", (event) => {
      const cell = this.cellAt(event);
      grabbed = null;
      if (cell && dragged < 5) this.pick(cell);
    });
    canvas.addEventListener("dblclick", (event) =>
      this.zoom(2, painter.placeOf(event.offsetX, event.offsetY)),
    );
    const wheel = (event) => {
      if (!(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.zoom(
        2 ** (-clamp(event.deltaY, -50, 50) / 100),
        painter.placeOf(event.offsetX, event.offsetY),
      );
    };
    canvas.addEventListener("wheel", wheel, { passive: false });
  }

  followKeys() {
    this.canvas.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      const { painter } = this;
      const cell = this.marks.map((mark, axis) => mark ?? Math.ceil(painter.start[axis]));
      const step = ARROWS[event.key];
      if (step) {
        const stride = event.shiftKey ? 10 : 1;
        this.marks = cell.map((at, axis) =>
          clamp(at + stride * step[axis], 0, painter.counts[axis] - 1),
        );
        painter.moveTo(
          painter.start.map((start, axis) =>
            clamp(start, this.marks[axis] + 1 - painter.span[axis], this.marks[axis]),
          ),
        );
        this.describe(this.marks);
        this.redraw();
      } else if (event.key === "Enter") this.pick(cell);
      else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 0.5 : 2);
      else return;
      event.preventDefault();
    });
  }

  followSearch() {
    const box = this.section.querySelector(".find");
    const names = this.data.columns.species.map(folded);
    let turn = 0;
    const find = () => {
      const wanted = folded(box.value);
      const matches = [...names.keys()].filter((at) => wanted && names[at].includes(wanted));
      matches.sort((a, b) => (names[b] === wanted) - (names[a] === wanted));
      if (matches.length) {
        const count =
          matches.length > 1 ? ` Match ${(turn % matches.length) + 1} of ${matches.length}.` : "";
        this.channel.send("choose", matches[turn % matches.length]);
        this.section.querySelector(".status").append(count);
        return;
      }
      this.marks = [null, null];
      this.say(wanted ? "No species has that in its name." : "");
      this.painter.showAll();
      this.redraw();
    };
    box.addEventListener("input", () => {
      turn = 0;
      find();
    });
    box.addEventListener("keydown", (event) => {
      if (event.key !== "Enter") return;
      turn += 1;
      find();
    });
  }

  addButtons() {
    const press = (name, action) =>
      this.section.querySelector(name).addEventListener("click", action);
    press(".zoom-in", () => this.zoom(2));
    press(".zoom-out", () => this.zoom(0.5));
    press(".zoom-all", () => {
      this.painter.showAll();
      this.redraw();
    });
    this.buttons = this.data.boxes
      .filter(([depth]) => depth === 1)
      .map((_, at) =>
        element("button", { type: "button", onclick: () => this.list(at + 1) }, at + 1),
      );
    this.section.querySelector(".modules").append("Module", ...this.buttons);
  }

  // Bring a species into view, where its module's box is.
  show(at) {
    const { species, module, links } = this.data.columns;
    const { painter } = this;
    this.marks = [this.data.cols, this.data.rows].map((line) =>
      line.includes(at) ? line.indexOf(at) : null,
    );
    this.say(
      `${species[at]}: ${module[at] ? `module ${module[at]}, links ${links[at]}` : "no interactions"}.`,
    );
    if (module[at]) {
      const [, row, col] = this.data.boxes[module[at] - 1];
      painter.span = painter.counts.map((count, axis) =>
        Math.min(count, painter.size[axis] / READABLE),
      );
      painter.moveTo(
        this.marks.map((mark, axis) =>
          mark === null ? [col, row][axis] - 2 : mark - painter.span[axis] / 2,
        ),
      );
    }
    this.redraw();
  }

  list(number) {
    const { species, module } = this.data.columns;
    const levels = Object.entries({ Lower: this.data.rows, Higher: this.data.cols }).map(
      ([level, line]) => {
        const names = line.filter((at) => module[at] === number).map((at) => species[at]);
        return element(
          "p",
          {},
          element("strong", {}, `${level} level (${names.length}): `),
          names.join("; "),
        );
      },
    );
    this.section
      .querySelector(".members")
      .replaceChildren(element("h3", {}, `Module ${number}`), ...levels);
    for (const [at, button] of this.buttons.entries())
      button.setAttribute("aria-pressed", at + 1 === number);
    this.module = number;
    this.redraw();
  }
}
