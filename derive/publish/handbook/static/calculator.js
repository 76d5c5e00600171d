// Reads the form, and calls `evaluate` and `bounds` from the formula's own script.
"use strict";

(() => {
    const STEPS = 240;
    const DIGITS = "\\d+(?:_\\d+)*";
    const DECIMAL = new RegExp(
        `^[+-]?(?:${DIGITS}(?:\\.(?:${DIGITS})?)?|\\.${DIGITS})(?:[eE][+-]?\\d+)?$`,
    );
    const byId = (id) => document.getElementById(id);
    const form = byId("calculator");
    const parameters = JSON.parse(form.dataset.parameters);
    const fields = parameters.map((_, index) => byId(`input-${index}`));

    class BadInput extends Error {
        constructor(field, message) {
            super(message);
            this.field = field;
        }
    }

    function number(field, name) {
        const text = field.value.trim();
        const parts = text.replaceAll("−", "-").split("/").map((part) => part.trim());
        const shown = `${name}=${text.length > 40 ? `${text.slice(0, 40)}…` : text}`;
        const forms = "like 0.9, 1e-6, 1/3 or 10_000";
        if (!text) {
            throw new BadInput(field, `${name} is empty: type a number ${forms}.`);
        }
        if (parts.length > 2 || !parts.every((part) => DECIMAL.test(part))) {
            throw new BadInput(field, `${shown} is not a finite number: write it ${forms}.`);
        }
        const isZero = (part) => !/^[^eE]*[1-9]/.test(part);
        if (parts.length === 2 && isZero(parts[1])) {
            throw new BadInput(field, `${shown} divides by zero: give a finite number.`);
        }
        const [above, below = 1] = parts.map((part) => Number(part.replaceAll("_", "")));
        const value = above / below;
        if (!Number.isFinite(value) || (value === 0 && !isZero(parts[0]))) {
            const range = "the range of a double (5e-324 to 1.8e308)";
            throw new BadInput(field, `${shown} is outside ${range}.`);
        }
        return value;
    }

    function admits(inputs, index) {
        const { integer, closed } = parameters[index];
        const value = inputs[index], [lower, upper] = bounds(inputs)[index];
        return (
            (closed[0] ? value >= lower : value > lower) &&
            (closed[1] ? value <= upper : value < upper) &&
            (!integer || Number.isInteger(value))
        );
    }

    function read() {
        const inputs = fields.map((field, index) => number(field, parameters[index].name));
        parameters.forEach(({ name, rule }, index) => {
            if (!admits(inputs, index)) {
                const shown = `${name}=${fields[index].value.trim()}`;
                const message = `${shown} is outside the domain: ${name} must be ${rule}.`;
                throw new BadInput(fields[index], message);
            }
        });
        return inputs;
    }

    function caution(inputs, value) {
        if (Number.isNaN(value)) {
            return "The formula has no real value here.";
        }
        if (!Number.isFinite(value)) {
            return "The value is infinite, or beyond the largest double (1.8e308).";
        }
        const far = parameters.find(({ promised: [least, most] }, index) => {
            const size = Math.abs(inputs[index]);
            return size > most || (size > 0 && size < least);
        });
        return far ? `${far.name} is beyond the range for which the accuracy is promised.` : "";
    }

    // An input may also bound later ones, as the erlangs of Erlang C bound its servers.
    function furthestAdmitted(inputs, index, end) {
        const suitsOthers = (x) => {
            const moved = inputs.map((each, k) => (k === index ? x : each));
            return moved.every((_, k) => k === index || admits(moved, k));
        };
        let inside = inputs[index], outside = end;
        if (suitsOthers(end)) {
            return end;
        }
        for (let step = 0; step < 60; step++) {
            const middle = inside / 2 + outside / 2;
            [inside, outside] = suitsOthers(middle) ? [middle, outside] : [inside, middle];
        }
        return inside;
    }

    // The range that was typed, or one around the input.
    function span(inputs, index) {
        const value = inputs[index], [lower, upper] = bounds(inputs)[index];
        const reach = 1.5 * Math.abs(value) || 1;
        const isBounded = Number.isFinite(upper - lower) && upper - lower < 100 * reach;
        const wide = lower < 0 ? Math.max(reach, 1) : reach;
        const around = isBounded
            ? [lower, upper]
            : [Math.max(lower, value - wide), Math.min(upper, value + wide, Number.MAX_VALUE)];
        const usual = around.map((end) => furthestAdmitted(inputs, index, end));
        const [low, high] = ["from", "to"].map((id, end) => {
            byId(id).placeholder = Number(usual[end].toPrecision(6));
            return byId(id).value.trim() ? number(byId(id), id) : usual[end];
        });
        if (low > high) {
            throw new BadInput(byId("to"), `to=${high} is below from=${low}: swap them.`);
        }
        return [low, high];
    }

    function plot(inputs, value) {
        const index = byId("vary").selectedIndex, { name, integer } = parameters[index];
        const [low, high] = span(inputs, index);
        const places = Array.from({ length: STEPS + 1 }, (_, step) => {
            const x = low + (high - low) * (step / STEPS);
            return integer ? Math.round(x) : x;
        });
        const at = (x) => evaluate(...inputs.map((each, k) => (k === index ? x : each)));
        const points = [...new Set(places)].filter(Number.isFinite).map((x) => [x, at(x)]);
        const logarithmic = byId("logarithmic").checked;
        drawCurve({ name, points, marked: [inputs[index], value], integer, logarithmic });
    }

    function update() {
        form.querySelectorAll("input").forEach((field) => field.removeAttribute("aria-invalid"));
        byId("value").textContent = "";
        try {
            const inputs = read(), value = evaluate(...inputs);
            byId("value").textContent = Number.isNaN(value) ? "" : value;
            byId("message").textContent = caution(inputs, value);
            if (parameters.length) {
                plot(inputs, value);
            }
        } catch (error) {
            if (!(error instanceof BadInput)) {
                throw error;
            }
            error.field.setAttribute("aria-invalid", "true");
            byId("message").textContent = error.message;
            drawCurve(null);
        }
    }

    byId("vary")?.addEventListener("change", () => {
        byId("from").value = byId("to").value = "";
        update();
    });
    form.addEventListener("input", update);
    form.addEventListener("submit", (event) => event.preventDefault());
    update();
})();
