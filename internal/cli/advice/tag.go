package advice

// tagAdvice is for the reasons of internal/tag.
var tagAdvice = table{}
