// Drawing the part of the matrix that is in view.

const FONT = 11; // pixels
const LIGHT = [158, 202, 225];
const DARK = [8, 48, 107];

export class Painter {
  constructor(canvas, data, links) {
    Object.assign(this, { canvas, data, links, context: canvas.getContext("2d") });
    this.counts = [data.cols.length, data.rows.length]; // x before y, here and below
    const [low, high] = [links.weights[0], links.weights.at(-1)].map(Math.log);
    this.shades = Uint8Array.from(links.weights, (weight) =>
      high > low ? 1 + (254 * (Math.log(weight) - low)) / (high - low) : 180,
    );
    this.colours = Uint32Array.from({ length: 256 }, (_, shade) => {
      const [red, green, blue] = LIGHT.map((from, at) => from + ((DARK[at] - from) * shade) / 255);
      return shade ? (255 << 24) | (blue << 16) | (green << 8) | red : 0;
    });
    this.showAll();
  }

  showAll() {
    this.start = [0, 0];
    this.span = [...this.counts];
  }

  // The view stays inside the matrix at all times, since a key may come before the next frame.
  moveTo(start) {
    this.start = start.map((at, axis) => clamp(at, 0, this.counts[axis] - this.span[axis]));
  }

  // Keeps the point `about` in its place. Narrow cells widen first, until they are square.
  zoom(factor, about) {
    const pitches = this.span.map((span, axis) => this.size[axis] / span);
    const wanted = Math.min(Math.min(...pitches) * factor, 40);
    const before = this.span;
    this.span = this.size.map((size, axis) => Math.min(size / wanted, this.counts[axis]));
    this.moveTo(
      about.map((at, axis) => at - ((at - this.start[axis]) * this.span[axis]) / before[axis]),
    );
  }

  // Where a point of the canvas lies in the matrix.
  placeOf(x, y) {
    return [x, y].map(
      (pixel, axis) =>
        this.start[axis] + ((pixel - this.corner[axis]) * this.span[axis]) / this.size[axis],
    );
  }

  pixelOf(place, axis) {
    return this.corner[axis] + ((place - this.start[axis]) * this.size[axis]) / this.span[axis];
  }

  // The first link at or after a cell.
  linkFrom(cell) {
    let [low, high] = [0, this.links.places.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.links.places[middle] < cell) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  weightAt([col, row]) {
    const cell = row * this.counts[0] + col;
    const link = this.linkFrom(cell);
    return this.links.places[link] === cell ? this.links.weights[this.links.kinds[link]] : 0;
  }

  // `marks` are the column and the row to highlight, or null; `module` is the one to shade.
  draw(marks, module) {
    const { canvas, context } = this;
    const width = canvas.clientWidth;
    if (!width) return;
    const border = Math.min(170, Math.round(0.28 * width));
    this.corner = [border, Math.min(border, 140)];
    this.size = [
      Math.min(width - border - 28, 40 * this.counts[0]),
      Math.min(24 * this.counts[1], 520),
    ];
    const ratio = Math.max(window.devicePixelRatio, 2); // sharp on paper too
    canvas.width = ratio * width;
    canvas.height = ratio * (this.corner[1] + this.size[1] + 4);
    context.scale(ratio, ratio);

    context.save();
    context.beginPath();
    context.rect(this.corner[0] - 1, this.corner[1] - 1, this.size[0] + 2, this.size[1] + 2);
    context.strokeStyle = "#bbb";
    context.stroke();
    context.clip();
    this.drawBoxes(module);
    context.fillStyle = "rgb(240 228 66 / 55%)";
    for (const [axis, mark] of marks.entries()) {
      const band = [0, 0, canvas.width, canvas.height];
      band[axis] = this.pixelOf(mark, axis);
      band[axis + 2] = Math.max(this.size[axis] / this.span[axis], 2);
      if (mark !== null) context.fillRect(...band);
    }
    this.drawCells(ratio);
    context.restore();
    context.font = `${FONT}px system-ui, sans-serif`;
    context.textBaseline = "middle";
    this.drawNumbers();
    for (const axis of [0, 1]) this.drawNames(axis, marks[axis]);
  }

  drawBoxes(module) {
    const { context } = this;
    for (const [at, [depth, row, col, rows, cols]] of [...this.data.boxes.entries()].reverse()) {
      const [x, y] = [this.pixelOf(col, 0), this.pixelOf(row, 1)];
      const box = [x, y, this.pixelOf(col + cols, 0) - x, this.pixelOf(row + rows, 1) - y];
      context.fillStyle = at + 1 === module ? "rgb(230 159 0 / 30%)" : "rgb(0 0 0 / 3%)";
      context.fillRect(...box);
      context.strokeStyle = depth === 1 ? "#d55e00" : "black";
      context.lineWidth = depth === 1 ? 2 : 1;
      context.strokeRect(...box);
    }
  }

  // Pixel by pixel, which stays quick for millions of links. The heaviest link of a pixel shows.
  drawCells(ratio) {
    const [width, height] = this.size.map((size) => Math.round(size * ratio));
    const shown = new Uint8Array(width * height);
    const spans = [width, height].map((pixels, axis) => {
      const pitch = pixels / this.span[axis];
      const gap = pitch > 8 * ratio ? 1 : 0;
      return Array.from({ length: this.counts[axis] }, (_, at) => {
        const from = Math.floor((at - this.start[axis]) * pitch) + gap;
        return [
          Math.max(from, 0),
          Math.min(from + Math.max(Math.ceil(pitch) - 2 * gap, ratio), pixels),
        ];
      });
    });
    const { places, kinds } = this.links;
    for (const [row, [top, bottom]] of spans[1].entries()) {
      if (top >= bottom) continue;
      const first = row * this.counts[0];
      const end = this.linkFrom(first + this.counts[0]);
      for (let link = this.linkFrom(first); link < end; link++) {
        const [left, right] = spans[0][places[link] - first];
        const shade = this.shades[kinds[link]];
        for (let y = top; y < bottom && left < right; y++) {
          for (let at = y * width + left; at < y * width + right; at++)
            shown[at] = Math.max(shown[at], shade);
        }
      }
    }
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    for (let at = 0; at < pixels.length; at++) pixels[at] = this.colours[shown[at]];
    const layer = element("canvas", { width, height });
    layer.getContext("2d").putImageData(image, 0, 0);
    this.context.drawImage(layer, ...this.corner, ...this.size);
  }

  drawNumbers() {
    let below = this.corner[1] - FONT;
    this.context.fillStyle = "#b34e00";
    for (const [at, [depth, row, , rows]] of this.data.boxes.entries()) {
      const y = this.pixelOf(row + rows / 2, 1);
      if (depth > 1 || y < below + FONT || y > this.corner[1] + this.size[1]) continue;
      this.context.fillText(at + 1, this.corner[0] + this.size[0] + 5, y);
      below = y;
    }
  }

  // The marked species first, then the heaviest, as far as they fit.
  drawNames(axis, mark) {
    const { context } = this;
    const { species, total } = this.data.columns;
    const line = axis ? this.data.rows : this.data.cols;
    const inView = [...line.keys()].filter(
      (at) => at + 0.5 >= this.start[axis] && at + 0.5 <= this.start[axis] + this.span[axis],
    );
    inView.sort((a, b) => (b === mark) - (a === mark) || total[line[b]] - total[line[a]]);
    const taken = [];
    for (const at of inView) {
      const pixel = this.pixelOf(at + 0.5, axis);
      if (taken.some((other) => Math.abs(other - pixel) < FONT + 1)) continue;
      taken.push(pixel);
      context.save();
      context.font = `${at === mark ? "bold " : ""}${context.font}`;
      const letters = [...species[line[at]]].slice(0, 80);
      let name = letters.join("");
      while (letters.length && context.measureText(name).width > this.corner[1 - axis] - 8) {
        letters.pop();
        name = `${letters.join("")}\u2026`;
      }
      context.fillStyle = "#1a1a1a";
      context.translate(...(axis ? [this.corner[0] - 5, pixel] : [pixel, this.corner[1] - 5]));
      context.rotate(axis ? 0 : -Math.PI / 2);
      context.textAlign = axis ? "right" : "left";
      context.fillText(name, 0, 0);
      context.restore();
    }
  }
}
