// Pages whose plots were built in Python.

document.querySelectorAll(".figure").forEach((target, at) => draw(target, DATA[at].data, DATA[at].layout));
