// The page's words come with the run's setup, in the language that its settings give.
const word = (name) => (Object.hasOwn(setup.words, name) && setup.words[name]) || name;
// So that a name in one script does not reorder a sentence in another.
const isolated = (words) => /[^\0-\u058f]/.test(words) ? `\u2068${words}\u2069` : words;

function text(key, values = {}) {
  return setup.texts[key].replace(/\{(\w+)\}/g, (whole, name) => Object.hasOwn(values, name) ? values[name] : whole);
}
