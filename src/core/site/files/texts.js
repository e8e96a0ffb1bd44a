// The page comes with the translation of each text that is written out, on one line, in a call of this function.

/** @type {Map<string, string>} */
const translations = new Map(Object.entries(JSON.parse(document.body.dataset.texts ?? "{}")));

/** @param {string} english @param {Record<string, string | number>} values for its names in braces @returns {string} */
export function say(english, values = {}) {
  return (translations.get(english) ?? english).replace(/\{(\w+)\}/g, (_, name) => String(values[name]));
}

/** @param {number | string} time @param {Intl.DateTimeFormatOptions} more @returns {string} */
export function dateOf(time, more = {}) {
  const language = document.documentElement.lang;
  const regional = navigator.languages.find((tag) => tag.startsWith(`${language}-`));
  return new Date(time).toLocaleString(regional ?? language, { dateStyle: "medium", ...more });
}
