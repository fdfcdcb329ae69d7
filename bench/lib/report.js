function table(head, rows) {
  const align = head.map((_, i) => (i ? "--:" : "---"));
  return [head, align, ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

const ms = (value) => value.toFixed(value < 10 ? 2 : value < 100 ? 1 : 0);
const times = (ratio) => `${ratio.toFixed(2)}×`;

/** Horizontal bars, as an SVG that reads on a light or a dark page. */
function barChart(title, bars) {
  const [left, width, step] = [230, 400, 30];
  const most = Math.max(...bars.map(({ value }) => value));
  const shapes = bars.map(({ label, value, ours }, i) => {
    const [y, length] = [48 + i * step, Math.round((value / most) * width)];
    return (
      `<text x="${left - 10}" y="${y + 15}" text-anchor="end">${label}</text>` +
      `<rect x="${left}" y="${y}" width="${length}" height="20" rx="2" fill="${ours ? "#1f6feb" : "#9aa4af"}"/>` +
      `<text x="${left + length + 8}" y="${y + 15}">${ms(value)} ms</text>`
    );
  });
  const size = `width="${left + width + 90}" height="${58 + bars.length * step}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="14" fill="#1f2328">`,
    `<rect ${size} rx="6" fill="#fff"/><text x="16" y="28" font-weight="bold">${title}</text>`,
    ...shapes,
    "</svg>\n",
  ].join("\n");
}

module.exports = { barChart, ms, table, times };
