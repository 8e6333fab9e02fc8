// Hot code that is compiled, thrown away when its types change, and collected around.
const { Worker, isMainThread, parentPort } = require('worker_threads');

function total() {
  let sum = 0;
  for (let round = 0; round < 12; round++) {
    const add = new Function('a', 'b', `return (a + b.value * ${round}) % 1000003`);
    const items = Array.from({ length: 30000 }, (_, i) => ({ value: round % 3 ? i : i + 0.5 }));
    sum = items.reduce(add, sum) + (JSON.stringify(items.slice(0, 999)).match(/1\d2/g) || []).length;
  }
  return sum;
}

if (isMainThread) {
  new Worker(__filename).on('message', (theirs) => console.log(theirs));
  console.log(total());
} else {
  parentPort.postMessage(total());
}
