const caption = document.querySelector("#projection .playing bdi");
const player = document.querySelector("#projection audio");
function choose(event) {
  const point = event.target.closest("path");
  if (!point || (event.key && event.key !== "Enter")) return;
  document.querySelector(".map .chosen")?.classList.remove("chosen");
  point.classList.add("chosen");
  caption.textContent = point.querySelector("title").textContent;
  player.pause();
  player.hidden = !point.dataset.clip;
  if (point.dataset.clip) {
    player.src = point.dataset.clip;
    player.play().catch(() => {});
  }
}
for (const kind of ["click", "keydown"]) {
  document.querySelector(".map > svg").addEventListener(kind, choose);
}
document.addEventListener("play", (event) => {
  for (const other of document.querySelectorAll("audio")) {
    if (other !== event.target) other.pause();
  }
}, true);
