// What the reviewer types goes into the page itself, so that a saved copy holds it.

byId("sign-off").oninput = ({ target }) => {
  target.defaultValue = target.value;
  byId("running-patient").textContent = byId("patient").value;
  const conclusion = byId("conclusion");
  while (conclusion.scrollHeight > conclusion.clientHeight + 2) conclusion.rows++;
};

byId("print").onclick = () => print();

byId("save").onclick = () => {
  const page = new Blob(["<!DOCTYPE html>\n", document.documentElement.outerHTML], {
    type: "text/html",
  });
  const name = `${document.querySelector("h1 span").textContent} reviewed.html`;
  const link = html("a", { href: URL.createObjectURL(page), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
};
