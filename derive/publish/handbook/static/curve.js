// A line chart as wide as its box, with a readout under the pointer.
"use strict";

const drawCurve = (() => {
    const HEIGHT = 260, TOP = 26, RIGHT = 14, BOTTOM = 42;
    const box = document.getElementById("curve");
    let shown = null;

    const short = (value, digits = 6) => {
        const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
        const text = size && (size < 1e-4 || size >= 1e6) ? rounded.toExponential() : `${rounded}`;
        return text.replace("e+", "e");
    };

    function add(parent, tag, attributes, text = "") {
        const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
        Object.entries(attributes).forEach(([name, value]) => element.setAttribute(name, value));
        element.textContent = text;
        return parent.appendChild(element);
    }

    function range(values) {
        const low = Math.min(...values), high = Math.max(...values);
        const size = Math.max(Math.abs(low), Math.abs(high));
        const margin = high - low > 1e-9 * size ? 0 : size / 10 || 1;
        return [low - margin, high + margin];
    }

    function ticks([low, high], count, least = 0) {
        const rough = (high - low) / count, unit = 10 ** Math.floor(Math.log10(rough));
        const step = Math.max([1, 2, 5, 10].find((each) => each * unit >= rough) * unit, least);
        const first = Math.ceil(low / step - 1e-9);
        const places = Array.from({ length: count + 2 }, (_, k) => (first + k) * step);
        return places.filter((place) => place <= high + 1e-9 * step);
    }

    // `points` are pairs, and one with no finite value leaves a gap. `marked` is one more pair.
    function draw(chart) {
        shown = chart;
        box.replaceChildren();
        if (!chart) {
            return;
        }
        const { name, points, marked, integer, logarithmic } = chart;
        const level = logarithmic ? Math.log10 : (y) => y;
        const isDrawn = ([, y]) => Math.abs(level(y)) < 1e300;
        const drawn = points.filter(isDrawn);
        if (!drawn.length) {
            const wanted = logarithmic ? "positive" : "finite";
            box.textContent = `The formula has no ${wanted} value in this range.`;
            return;
        }
        const xs = range(points.map(([x]) => x)), ys = range(drawn.map(([, y]) => level(y)));
        const byDecades = logarithmic && ys[1] - ys[0] > 2;
        const rows = ticks(ys, 5, byDecades ? 1 : 0).map((y) => {
            return [y, logarithmic ? short(10 ** y, byDecades ? 1 : 4) : short(y, 11)];
        });
        const width = box.clientWidth, floor = HEIGHT - BOTTOM;
        const left = 14 + 7.5 * Math.max(2, ...rows.map(([, label]) => label.length));
        const across = (x) => left + (width - left - RIGHT) * ((x - xs[0]) / (xs[1] - xs[0]));
        const up = (y) => floor - (floor - TOP) * ((y - ys[0]) / (ys[1] - ys[0]));
        const place = ([x, y]) => ({ cx: across(x), cy: up(level(y)) });

        const label = `The formula against ${name}`;
        const svg = add(box, "svg", { width, height: HEIGHT, role: "img", "aria-label": label });
        for (const [y, text] of rows) {
            add(svg, "line", { x1: left, x2: width - RIGHT, y1: up(y), y2: up(y) });
            add(svg, "text", { x: left - 8, y: up(y) + 4, "text-anchor": "end" }, text);
        }
        for (const x of ticks(xs, width < 480 ? 4 : 8, integer ? 1 : 0)) {
            add(svg, "line", { x1: across(x), x2: across(x), y1: TOP, y2: floor + 4 });
            add(svg, "text", { x: across(x), y: floor + 19, "text-anchor": "middle" }, short(x, 12));
        }
        add(svg, "text", { x: (left + width) / 2, y: HEIGHT - 4, "text-anchor": "middle" }, name);
        const path = points.map((point, k) => {
            const { cx, cy } = place(point);
            return isDrawn(point) ? `${k && isDrawn(points[k - 1]) ? "L" : "M"}${cx} ${cy}` : "";
        });
        add(svg, "path", { d: path.join(""), class: integer ? "faint" : "" });
        for (const point of integer && points.length < 80 ? drawn : []) {
            add(svg, "circle", { ...place(point), r: 2.5 });
        }
        if (marked && isDrawn(marked) && xs[0] <= marked[0] && marked[0] <= xs[1]) {
            add(svg, "circle", { ...place(marked), r: 5, class: "marked" });
        }

        const cursor = add(svg, "circle", { r: 0 });
        const readout = add(svg, "text", { x: width - RIGHT, y: 14, "text-anchor": "end" });
        svg.addEventListener("pointermove", (event) => {
            const at = event.clientX - svg.getBoundingClientRect().left;
            const gap = ([x]) => Math.abs(across(x) - at);
            const nearest = drawn.reduce((best, each) => (gap(each) < gap(best) ? each : best));
            Object.entries({ ...place(nearest), r: 4 }).forEach((it) => cursor.setAttribute(...it));
            readout.textContent = `${short(nearest[1])} at ${name} = ${short(nearest[0])}`;
        });
        svg.addEventListener("pointerleave", () => {
            cursor.setAttribute("r", 0);
            readout.textContent = "";
        });
    }

    if (box) {
        window.addEventListener("resize", () => draw(shown));
    }
    return draw;
})();
