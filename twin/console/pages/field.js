// The square in which the tool follows a target. Places are in sides from its middle, right and up.
function showField(field) {
  byId("field").toggleAttribute("hidden", !field);
  if (!field) return;
  for (const name of ["target", "tool"]) {
    const [right, up] = field[name];
    byId(name).style.transform = `translate(${100 * right}px, ${-100 * up}px)`;
  }
  byId("target").setAttribute("r", 100 * field.radius);
  const apart = Math.hypot(field.target[0] - field.tool[0], field.target[1] - field.tool[1]);
  byId("target").classList.toggle("reached", apart <= field.radius);
}
