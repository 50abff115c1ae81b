// The page: it follows the broker, and draws every part from the one state.
import { editedControls, forgetIdleEntries } from "./edits.js";
import { followStatus, syncFeeds } from "./follow.js";
import { html, nothing, render } from "./lit.js";
import { changed, currentEpoch, editing, isAboutUe, layout, onChange, running } from "./state.js";
import { cellCard } from "./views/cell.js";
import { cityCard } from "./views/city.js";
import { comparisonCard } from "./views/comparison.js";
import { controlCards } from "./views/controls.js";
import { explanationCard } from "./views/explanation.js";
import { historyCard } from "./views/history.js";
import { banner, login, questionDialog, servicesCard, troubles } from "./views/status.js";
import { timelineCard } from "./views/timeline.js";
import { ueListCard } from "./views/ue-list.js";

const isLoaded = () => Boolean(layout() && currentEpoch());

/** Return whether all that the page shows has caught up with the last status. */
function isSettled() {
  const feeds = [running.comparison, running.review];
  return isLoaded() && !editing.commands.length && feeds.every((feed) => feed.isFresh);
}

function cards() {
  // What a click on the map opens stands beside the map. A UE's own BS leaves that place to the UE.
  const [besideMap, belowList] = isAboutUe() ? [nothing, cellCard()] : [cellCard(), nothing];
  return html`
    ${controlCards()} ${timelineCard()} ${historyCard()}
    <div class="columns">
      <div class="stack">${besideMap} ${explanationCard()} ${comparisonCard()}</div>
      <div class="stack">${cityCard()} ${ueListCard()} ${belowList}</div>
    </div>
  `;
}

function page() {
  return html`
    ${banner()}
    <main data-settled=${isSettled()}>
      ${login()} ${troubles()} ${isLoaded() ? cards() : nothing} ${servicesCard()}
      ${questionDialog()}
    </main>
  `;
}

function update() {
  syncFeeds();
  if (isLoaded()) forgetIdleEntries();
  if (editing.question && !editing.question.holds()) editing.question.answer(false);
  render(page(), document.body);
  const dialog = document.querySelector("dialog");
  if (editing.question && !dialog.open) dialog.showModal();
  if (!editing.question && dialog.open) dialog.close();
}

function askBeforeLeaving(event) {
  const hasEdits =
    isLoaded() && Object.keys(editing.edits).some((form) => editedControls(form).length);
  if (hasEdits || editing.commands.length) event.preventDefault();
}

onChange(update);
addEventListener("beforeunload", askBeforeLeaving);
addEventListener("focusout", changed);
changed();
followStatus();
