{# The script of the report. Jinja removes comments of this kind before it embeds the script. #}
const caption = document.querySelector("#projection .playing bdi");
const player = document.querySelector("#projection audio");
{# Highlight the mark of the map that was clicked or entered, name its track, and play its clip. #}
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
{# Only one clip plays at a time. #}
document.addEventListener("play", (event) => {
  for (const other of document.querySelectorAll("audio")) {
    if (other !== event.target) other.pause();
  }
}, true);
