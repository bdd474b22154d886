// Selects the light or dark theme. It follows the system until the user chooses the other.

const KEY = "modtwin-theme";

export function startTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const systemTheme = () => (system.matches ? "dark" : "light");
  const root = document.documentElement;
  const show = () => (root.dataset.theme = localStorage.getItem(KEY) ?? systemTheme());
  document.getElementById("theme").addEventListener("click", () => {
    const theme = root.dataset.theme === "dark" ? "light" : "dark";
    if (theme === systemTheme()) localStorage.removeItem(KEY);
    else localStorage.setItem(KEY, theme);
    show();
  });
  system.addEventListener("change", show);
  show();
}
