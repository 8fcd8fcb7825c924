// Buttons that take light away. Neither a double click nor a held key may count as two decisions.

/** A click handler that ignores the second click of a double click. */
export const singleClick = (action) => (event) => event.detail < 2 && action(event);

/** Make a button ask `question` when it is pressed, and act only if it is pressed again before it loses the focus. */
export function confirmed(button, question, action) {
  const { textContent: label, ariaLabel } = button;
  const ask = (asking) => {
    button.textContent = asking ? question : label;
    if (ariaLabel) button.ariaLabel = asking ? `${question} ${ariaLabel}` : ariaLabel;
    button.classList.toggle("danger", asking);
  };
  button.onblur = () => ask(false);
  button.onclick = singleClick(() => {
    const asked = button.classList.contains("danger");
    ask(!asked);
    button.focus(); // Safari does not focus a button that is clicked
    if (asked) action();
  });
  return button;
}

/** Otherwise a held Enter would press a button again and again, and go on to whichever gets the focus next. */
export const ignoreHeldEnter = () =>
  addEventListener("keydown", (event) => event.repeat && event.key === "Enter" && event.preventDefault(), true);
