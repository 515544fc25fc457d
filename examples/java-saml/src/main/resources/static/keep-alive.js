// The bank's session ends unless this image is loaded every 5 minutes and on clicks.
const image = document.getElementById("keep-alive");
const keepAlive = () => (image.src = `${image.dataset.url}?t=${Date.now()}`);
keepAlive();
setInterval(keepAlive, 5 * 60 * 1000);
document.addEventListener("click", keepAlive);
