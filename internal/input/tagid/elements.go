package tagid

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
)

// A barcode's elements come in three forms. Each error here ends a sentence about the barcode.

func (found elements) add(ai, value string) error {
	earlier, twice := found[ai]
	if twice && earlier != value {
		return fmt.Errorf("has two values for (%s)", ai)
	}
	found[ai] = value
	return nil
}

var printedAI = regexp.MustCompile(`\((\d{2,4})\)`)

// printedElements reads the text under a barcode, as in (01) 80614141123458 (21) 6789.
func printedElements(s string) (elements, error) {
	s = withoutSpaces(s)
	ais, values := printedAI.FindAllStringSubmatch(s, -1), printedAI.Split(s, -1)
	if values[0] != "" {
		return nil, errors.New("does not start with an application identifier such as (01)")
	}
	found := elements{}
	for i, ai := range ais {
		if err := found.add(ai[1], values[i+1]); err != nil {
			return nil, err
		}
	}
	return found, nil
}

const groupSeparator = "\x1d"

var (
	// symbology is what a scanner may put first to name the kind of barcode: GS1-128, DataBar,
	// DataMatrix, QR or DotCode.
	symbology = regexp.MustCompile(`^\](C1|e0|d2|Q3|J1)`)
	// separatorSpellings are how scanners and editors show the group separator, which is no printable character.
	separatorSpellings = strings.NewReplacer("<GS>", groupSeparator, "{GS}", groupSeparator, "[GS]", groupSeparator, "␝", groupSeparator)
)

// hasScannerMarks reports whether s has something that only a scanner's output would.
func hasScannerMarks(s string) bool {
	return strings.HasPrefix(s, "]") || strings.Contains(separatorSpellings.Replace(s), groupSeparator)
}

// fixedLengths gives the length of the elements that need no separator after them, with their AI, by
// its first two digits. GS1 has promised that this table will never change.
var fixedLengths = map[string]int{
	"00": 20, "01": 16, "02": 16, "03": 16, "04": 18,
	"11": 8, "12": 8, "13": 8, "14": 8, "15": 8, "16": 8, "17": 8, "18": 8, "19": 8, "20": 4,
	"31": 10, "32": 10, "33": 10, "34": 10, "35": 10, "36": 10, "41": 16,
}

// scannedElements reads what a scanner types, as in ]d20180614141123458216789.
func scannedElements(s string) (elements, error) {
	s = separatorSpellings.Replace(symbology.ReplaceAllString(s, ""))
	found := elements{}
	for run := range strings.SplitSeq(s, groupSeparator) {
		for run != "" {
			length, err := elementLength(run)
			if err != nil {
				return nil, err
			}
			if err := found.addScanned(run[:length]); err != nil {
				return nil, err
			}
			run = run[length:]
		}
	}
	return found, nil
}

// elementLength measures the first element of a run that has no separator in it.
func elementLength(run string) (int, error) {
	if len(run) < 2 || !IsDigits(run[:2]) {
		return 0, errors.New("has an element that does not start with an application identifier such as 01")
	}
	length, fixed := fixedLengths[run[:2]]
	switch {
	case !fixed:
		return len(run), nil
	case len(run) < length:
		return 0, fmt.Errorf("is cut short in the element that starts with %s", run[:2])
	}
	return length, nil
}

// addScanned keeps an element if it is part of an EPC.
func (found elements) addScanned(element string) error {
	for _, ai := range []string{aiSSCC, aiGTIN, aiSerial, aiGRAI, aiGIAI} {
		if value, ok := strings.CutPrefix(element, ai); ok {
			return found.add(ai, value)
		}
	}
	return nil
}

// linkAIs has each AI as a Digital Link's path may give it. The words are from the standard's first version.
var linkAIs = map[string]string{
	aiGTIN: aiGTIN, aiSerial: aiSerial, aiSSCC: aiSSCC, aiGRAI: aiGRAI, aiGIAI: aiGIAI,
	"gtin": aiGTIN, "ser": aiSerial, "sscc": aiSSCC, "grai": aiGRAI, "giai": aiGIAI,
}

// linkElements reads a Digital Link, as in https://id.example.com/01/80614141123458/21/6789. The path
// ends in pairs of an AI and a value, of which the first is the key. What is before that is the site's own.
func linkElements(s string) (elements, error) {
	link, err := url.Parse(s)
	if err != nil {
		return nil, errors.New("is not a valid URL")
	}
	segments := strings.Split(strings.Trim(link.EscapedPath(), "/"), "/")
	found := elements{}
	for i := len(segments) - 2; i >= 0; i -= 2 {
		ai, wanted := linkAIs[segments[i]]
		if !wanted {
			continue
		}
		value, _ := url.PathUnescape(segments[i+1]) // Parse has checked the escapes
		if ai == aiGTIN {
			value = paddedGTIN(value)
		}
		if err := found.add(ai, value); err != nil {
			return nil, err
		}
		if ai != aiSerial {
			break
		}
	}
	return found, nil
}
