module.exports = {
  PAGE_FIELDS: "id name note grams price",
  WIDE_FIELDS: "id name note grams stock price collectionId categoryId",
  WANTED_CATEGORY: "Category number 2",
};
