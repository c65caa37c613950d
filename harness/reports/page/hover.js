// Reads the charts out under the pointer. The page is complete without it.
const SIZE = 10000;

function show(value, unit, digits = 4) {
  const power = value ? Math.min(Math.floor(Math.log10(Math.abs(value)) / 3), 0) : 0;
  return `${+(value / 1000 ** power).toPrecision(digits)} ${["", "m", "µ", "n", "p"][-power] ?? ""}${unit}`;
}

function heightAt(line, x) {
  const points = Array.from(line.points);
  const next = points.findIndex((point) => point.x >= x);
  if (next < 0 || (next === 0 && points[0].x > x)) return null;
  const [a, b] = [points[Math.max(next - 1, 0)], points[next]];
  return 1 - (a.y + ((b.y - a.y) * (x - a.x)) / (b.x - a.x || 1)) / SIZE;
}

function readings(figure, share) {
  const { start, end } = figure.dataset;
  const rows = [["time", show(+start + share * (end - start), "s")]];
  for (const chart of figure.querySelectorAll("svg[data-top]")) {
    const { top, unit } = chart.dataset;
    for (const line of Array.from(chart.querySelectorAll("polyline")).reverse()) {
      const height = heightAt(line, share * SIZE);
      if (height !== null) rows.push([line.dataset.name, show(height * top, unit, 3)]);
    }
  }
  for (const lane of figure.querySelectorAll(".spans[data-name]")) {
    const span = Array.from(lane.children).findLast((span) => parseFloat(span.style.left) <= share * 100);
    if (span) rows.push([lane.dataset.name, span.textContent]);
  }
  return rows;
}

for (const figure of document.querySelectorAll(".timeline")) {
  const cursor = figure.querySelector(".cursor");
  figure.addEventListener("pointerleave", () => (cursor.hidden = true));
  figure.addEventListener("pointermove", (event) => {
    const box = cursor.parentElement.getBoundingClientRect();
    const share = (event.clientX - box.left) / box.width;
    cursor.hidden = share < 0 || share > 1;
    cursor.style.left = `${share * 100}%`;
    cursor.classList.toggle("flipped", share > 0.65);
    const list = cursor.firstElementChild;
    list.style.top = `${event.clientY - box.top + 14}px`;
    list.replaceChildren();
    for (const [name, value] of readings(figure, share)) {
      list.appendChild(document.createElement("dt")).textContent = name;
      list.appendChild(document.createElement("dd")).textContent = value;
    }
  });
}
