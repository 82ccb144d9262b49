// On a page of hits the voices already go by their names.

const withName = (id) => id;
