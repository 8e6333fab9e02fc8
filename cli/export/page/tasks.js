/* The choice of one thread or process, in place of a phase. */
/* global byId, choose, html, percentLabel, report, state */
/* exported drawTasks, setUpTasks, taskName */

const ENOUGH_SAMPLES = 20;
const tasks = report.tasks ? [...report.tasks.processes, ...report.tasks.threads] : [];

const taskName = task => task.tid ? `Thread ${task.tid}` : `Process ${task.pid || "(several)"}`;

function taskOption(task) {
  const command = task.command.length > 60 ? `${task.command.slice(0, 59)}…` : task.command;
  const owner = task.tid && report.tasks.process_count > 1 ? ` of ${task.pid}` : "";
  const detail = task.tid && !owner ? "" : `: ${command}`;
  return html("option", {},
    `${taskName(task)}${owner}, ${percentLabel(task.accesses / report.run.accesses)} of accesses${detail}`);
}

function taskGroup(noun, list, count) {
  const label = list.length < count ? `${noun}: the ${list.length} of ${count} that miss most` : noun;
  return list.length ? [html("optgroup", {label}, ...list.map(taskOption))] : [];
}

function drawTasks() {
  const index = tasks.indexOf(state.scope);
  const {samples} = state.scope;
  byId("task").selectedIndex = index + 1;
  byId("task-notice").hidden = index < 0 || !samples || samples >= ENOUGH_SAMPLES;
  byId("task-notice").textContent = index < 0 ? ""
    : `${taskName(state.scope)} has too few samples to judge by (${Math.round(samples)}).`;
}

function setUpTasks() {
  const {processes, process_count: processCount, threads, thread_count: threadCount} = report.tasks;
  const select = byId("task");
  byId("task-control").hidden = !tasks.length;
  byId("task-label").textContent = threads.length ? "Thread" : "Process";
  select.append(html("option", {}, "All"), ...taskGroup("Processes", processes, processCount),
    ...taskGroup("Threads", threads, threadCount));
  select.addEventListener("change", () => choose({scope: tasks[select.selectedIndex - 1] || report.run}));
}
