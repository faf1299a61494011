// Pages whose plots were built in Python.

Promise.all([...document.querySelectorAll(".figure")].map((target, at) => draw(/** @type {HTMLElement} */ (target), DATA[at].data, DATA[at].layout))).then(() => {
  document.body.dataset.shown = "figures";
});
