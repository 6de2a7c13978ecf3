package main

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

// parseList reads a comma-separated flag, in order and without repeats.
func parseList[T comparable](c *cli.Context, flag string, parse func(string) (T, error)) ([]T, error) {
	values, err := parsePlaces(c, flag, parse)
	var distinct []T
	for _, value := range values {
		if !slices.Contains(distinct, value) {
			distinct = append(distinct, value)
		}
	}
	return distinct, err
}

// parsePlaces is parseList for a flag whose values may repeat.
func parsePlaces[T any](c *cli.Context, flag string, parse func(string) (T, error)) ([]T, error) {
	text := c.String(flag)
	if meant, ok := withDecimalPoints(text); ok && slices.Contains(quantityLists, flag) {
		return nil, fault.Flagf(flag, "--%s %s: a comma separates the values of a list; write a decimal point: --%[1]s %[3]s", flag, text, meant)
	}
	values, err := parseItems(text, parse)
	if err != nil {
		meant := strings.Join(strings.FieldsFunc(text, isMistakenSeparator), ",")
		if items, stillWrong := parseItems(meant, parse); stillWrong == nil && len(items) > 0 {
			return nil, fault.Flagf(flag, "--%s %q: write the list with commas alone: --%[1]s %[3]s", flag, text, meant)
		}
		return nil, fault.BadValue(flag, err)
	}
	if len(values) == 0 && c.IsSet(flag) {
		return nil, fault.Flagf(flag, "--%s is empty; give it a value or leave it out", flag)
	}
	return values, nil
}

func parseItems[T any](list string, parse func(string) (T, error)) ([]T, error) {
	var values []T
	for item := range strings.SplitSeq(list, ",") {
		item = strings.TrimSpace(item)
		if item == "" {
			continue
		}
		value, err := parse(item)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func isMistakenSeparator(r rune) bool { return strings.ContainsRune(" ,;[]{}()|，、", r) }

// quantityLists are the lists in which neither 0 nor 002 makes sense as a value.
var quantityLists = []string{"seg", "chunk", "bitrate"}

var (
	// decimalComma matches 0,5 and 2,002, with what precedes and follows.
	decimalComma = regexp.MustCompile(`(^|[, ])(?:(0),([1-9]\d*)|([1-9]\d*|0),(0\d+))([^.\d]|$)`)
	anyComma     = regexp.MustCompile(`(\d),(\d)`)
	semicolons   = regexp.MustCompile(` *; *`)
)

// withDecimalPoints rewrites a list that can only have been typed with decimal commas.
func withDecimalPoints(list string) (meant string, ok bool) {
	if strings.Contains(list, ";") && anyComma.MatchString(list) {
		return semicolons.ReplaceAllString(anyComma.ReplaceAllString(list, "$1.$2"), ","), true
	}
	meant = list
	for decimalComma.MatchString(meant) {
		meant = decimalComma.ReplaceAllString(meant, "$1$2$4.$3$5$6")
	}
	return strings.ReplaceAll(meant, " ", ""), meant != list
}

const (
	maxLengths = 64
	maxLength  = time.Hour
)

// segmentLengths reads --seg, shortest first.
func segmentLengths(c *cli.Context) ([]time.Duration, error) {
	if isAutoLength(c.String("seg")) {
		return nil, fault.Flagf("seg", "only ladder can choose a length; ask 'segtool plan' for one, and give it as --seg 4")
	}
	lengths, err := parseList(c, "seg", units.ParseLength)
	if err != nil {
		return nil, err
	}
	if len(lengths) > maxLengths {
		return nil, fault.Flagf("seg", "--seg lists %d lengths; the limit is %d", len(lengths), maxLengths)
	}
	for _, length := range lengths {
		if length <= 0 || length > maxLength {
			return nil, fault.Flagf("seg", "--seg %s: a segment must be longer than 0 and at most %s s; try --seg 2", units.Seconds(length), units.Seconds(maxLength))
		}
	}
	slices.Sort(lengths)
	return lengths, nil
}
