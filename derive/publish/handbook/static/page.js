// Searching, unfolding and copying.
"use strict";

(() => {
    const search = document.getElementById("search");
    const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

    function filter() {
        const words = folded(search.value).split(/[\s,]+/).filter(Boolean);
        const entries = [...document.querySelectorAll("[data-search]")];
        for (const entry of entries) {
            const text = folded(entry.dataset.search);
            // A single letter, as in "Erlang B", must stand alone.
            const alone = text.split(/[^\p{L}\p{N}]+/u);
            const isFound = (word) => (/^[a-z]$/.test(word) ? alone : text).includes(word);
            entry.hidden = !words.every(isFound);
        }
        for (const group of document.querySelectorAll("[data-group]")) {
            group.hidden = !group.querySelector("[data-search]:not([hidden])");
            // A group that is named for a word comes before those that only mention it.
            const heading = folded(group.querySelector("h2")?.textContent ?? "");
            const named = words.filter((word) => word.length > 1 && heading.includes(word));
            group.style.order = -named.length;
        }
        const shown = entries.filter((entry) => !entry.hidden).length;
        const count = shown ? `${shown} of ${entries.length}` : "Nothing matches. Try fewer words.";
        document.getElementById("matches").textContent = words.length ? count : "";
    }

    if (search) {
        search.addEventListener("input", filter);
        // Going back to the page restores the field after this script has run.
        window.addEventListener("pageshow", filter);
    }

    // Not every browser opens the fold that holds a link's target.
    function unfold() {
        const fold = document.querySelector(":target")?.closest("details");
        if (fold) {
            fold.open = true;
            fold.scrollIntoView();
        }
    }

    window.addEventListener("load", unfold);
    window.addEventListener("hashchange", unfold);

    async function copy(code) {
        try {
            await navigator.clipboard.writeText(code.textContent);
            return "Copied";
        } catch {
            // A page served over plain HTTP has no clipboard object.
            code.closest("details").open = true;
            getSelection().selectAllChildren(code);
            return document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
        }
    }

    for (const button of document.querySelectorAll("[data-copy]")) {
        const label = button.textContent;
        button.addEventListener("click", async () => {
            button.textContent = await copy(document.getElementById(button.dataset.copy));
            setTimeout(() => (button.textContent = label), 2000);
        });
    }
})();
