package registerlist

import "slices"

// A text may say that a value needs a factor that stands elsewhere, such as a current transformer's ratio.

const (
	factorWords   = `\bratios?\b|factor|faktor|multiplier|multiplikator|divisor|\bscal(?:e|ing)\b|skalierung|exponent|decimals|decimal (?:place|point)|kommastelle|resolution|auflösung|verhältnis|übersetzung|_sf\b`
	transformer   = `\b[cpv]t\b|wandler`
	otherRegister = `\b(?:reg(?:ister)?|address|addr|adresse|parameter)\.? ?(?:no\.? |nr\.? |#)?\d`
	refersTo      = `\bsee\b|siehe|\brefer\b|depend|abhäng|hängt|according|\blaut\b|gemäß|je nach`
	multiplies    = `multipl(?:y|ied|izier)|divide|dividier|teilen|geteilt|\bscaled\b|skaliert|\btimes\b|\bmal\b|\bapply\b|berücksichtig`
)

var (
	// noOtherFactor matches what only has a factor's word in it, and a factor whose number follows.
	noOtherFactor    = pattern{source: `(?i)factory|(?:power|crest|full|leistungs).?(?:fa[ck]tor|scale)|(?:scal\w+ )?(?:` + factorWords + `)(?: of| von| is|:| =)? ?[\d.,]*\d`}
	namesFactor      = pattern{source: `(?i)` + factorWords}
	namesTransformer = pattern{source: `(?i)` + transformer}
	// Each of these pairs of words points to a factor, in either order.
	factorPointers = [...][2]*pattern{
		{&namesFactor, {source: `(?i)` + refersTo + `|` + otherRegister + `|` + multiplies}},
		{
			{source: `(?i)` + transformer + `|` + otherRegister},
			{source: `(?i)multipl(?:y|ied|izier)|divide|dividier|\bscaled\b|skaliert`},
		},
	}
	factorPhrase = pattern{source: `(?i)(?:[*×]|\bx |\btimes |\bmal ) ?(?:` + transformer + `|` + otherRegister +
		`)|\b(?:unit|einheit):? (?:is |ist )?(?:` + refersTo + `)`}
)

func pointsToFactor(text string) bool {
	if factorPhrase.matches(text) {
		return true
	}
	text = noOtherFactor.replace(text, " ")
	return slices.ContainsFunc(factorPointers[:], func(pair [2]*pattern) bool {
		return pair[0].matches(text) && pair[1].matches(text)
	})
}

// checkOtherFactor marks a number that may need one, even if it has a scale or is a float.
func (p *point) checkOtherFactor() {
	if !p.isMeasured() && namesFactor.matches(noOtherFactor.replace(p.title(), " ")) { // it is the factor
		return
	}
	texts := append(p.prose(), p.cells[nameColumn])
	if p.isMeasured() {
		texts = append(texts, p.hints.factor)
	}
	for _, text := range texts {
		// A scale register is the factor that the text means, unless that is a transformer's.
		if pointsToFactor(text) && (p.powerName == "" || namesTransformer.matches(text)) {
			p.doubt("It may need another factor: the list says %.80q. See `scale_by` and `cases`.", text)
			return
		}
	}
}
