package models

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// MaxServiceLimits is how many limits a dossier may have.
const MaxServiceLimits = 20

// LimitPart is one cell of a LimitRow.
type LimitPart string

// The parts.
const (
	LimitScopePart   LimitPart = "limit_scope"
	LimitMaxPart     LimitPart = "limit_max"
	LimitDailyPart   LimitPart = "limit_daily"
	LimitMonthlyPart LimitPart = "limit_monthly"
)

// LimitParts lists the parts in the order that a line of text has them.
var LimitParts = []LimitPart{LimitScopePart, LimitMaxPart, LimitDailyPart, LimitMonthlyPart}

// Input names the part's input in one row of the editor.
func (p LimitPart) Input(row int) string { return fmt.Sprintf("%s_%d", p, row) }

// ParseLimitInput returns the part whose input has that name.
func ParseLimitInput(name string) (LimitPart, bool) {
	stem, numbered := strings.CutSuffix(strings.TrimRight(name, "0123456789"), "_")
	return LimitPart(stem), numbered && slices.Contains(LimitParts, LimitPart(stem))
}

// LimitRow is one limit as it was typed, with a cell for each of LimitParts.
type LimitRow []string

// LimitRows is the value of the field service_limits, mistakes and all.
type LimitRows []LimitRow

// SplitLimitRows takes the field's text apart. Each limit is on a line or between
// bars, and has semicolons between its cells. Empty rows are left out, and so is
// whatever follows the first row too many.
func SplitLimitRows(text string) LimitRows {
	var rows LimitRows
	endsRow := func(r rune) bool { return r == '\n' || r == '|' }
	for line := range strings.FieldsFuncSeq(text, endsRow) {
		line = strings.TrimRight(line, "; \t\r")
		if line == "" {
			continue
		}
		row := make(LimitRow, len(LimitParts))
		for i, cell := range strings.SplitN(line, ";", len(row)) {
			row[i] = strings.TrimSpace(cell)
		}
		rows = append(rows, row)
		if len(rows) > MaxServiceLimits {
			break
		}
	}
	return rows
}

// String writes what SplitLimitRows reads.
func (rows LimitRows) String() string {
	written := make([]string, len(rows))
	for i, row := range rows {
		written[i] = strings.Join(row, ";")
	}
	return lines(written)
}

// Form returns the limits as a dossier's form has them.
func (l ServiceLimits) Form() Form { return Form{"service_limits": l.String()} }

// String writes each limit on a line: its scope, and its three amounts.
func (l ServiceLimits) String() string {
	write := blankIfZero(Money.String)
	rows := make(LimitRows, len(l))
	for i, limit := range l {
		rows[i] = LimitRow{
			string(limit.Scope),
			write(limit.Max),
			write(limit.Daily),
			write(limit.Monthly),
		}
	}
	return rows.String()
}

// ParseServiceLimits reads what String writes, with amounts as people type them. It
// does not know which services the provider forwards.
func ParseServiceLimits(typed string) (ServiceLimits, error) {
	rows := SplitLimitRows(typed)
	if len(rows) > MaxServiceLimits {
		refusal := Refuse(Invalid, "error.many_limits")
		return nil, refusal.With("Most", strconv.Itoa(MaxServiceLimits))
	}
	var limits ServiceLimits
	var problems Problems
	for i, row := range rows {
		limit, part, err := row.read()
		if err == nil && limits.Has(limit.Scope) {
			part = LimitScopePart
			err = Refuse(Invalid, "error.limit_twice")
		}
		if err != nil {
			problems.Add("service_limits", inLimitRow(i, part, Refusals(err)[0]))
		}
		limits = append(limits, limit)
	}
	if err := problems.Err(); err != nil {
		return nil, err
	}
	return limits, nil
}

// read returns the row's limit, or the first part that is wrong and why.
func (row LimitRow) read() (ServiceLimit, LimitPart, error) {
	scope, err := parseLimitScope(row[0])
	if err != nil {
		return ServiceLimit{}, LimitScopePart, err
	}
	limit := ServiceLimit{Scope: scope}
	for i, amount := range []*Money{&limit.Max, &limit.Daily, &limit.Monthly} {
		*amount, err = OrNoLimit(ParsePositiveMoney)(row[i+1])
		if err != nil {
			return limit, LimitParts[i+1], err
		}
	}
	switch {
	case limit.Max == 0 && limit.Daily == 0 && limit.Monthly == 0:
		return limit, LimitMaxPart, Refuse(Invalid, "error.limit_empty")
	case below(limit.Daily, limit.Max):
		return limit, LimitDailyPart, Refuse(Invalid, "error.limit_daily")
	case below(limit.Monthly, max(limit.Daily, limit.Max)):
		return limit, LimitMonthlyPart, Refuse(Invalid, "error.limit_monthly")
	}
	return limit, "", nil
}

// below reports whether there is a limit, and it is less than floor.
func below(limit, floor Money) bool { return limit != 0 && limit < floor }

func parseLimitScope(typed string) (LimitScope, error) {
	scope := LimitScope(strings.ToLower(typed))
	if _, isGroup := scope.Group(); isGroup || scope == AllServices {
		return scope, nil
	}
	code, err := ParseService(typed)
	if err != nil {
		return "", Refuse(Invalid, "error.limit_scope")
	}
	return LimitScope(code), nil
}

// inLimitRow has a refusal say which limit it is about, and which of its inputs.
func inLimitRow(row int, part LimitPart, refusal *Error) *Error {
	return refusal.With("LimitRow", strconv.Itoa(row+1)).With("Input", part.Input(row))
}
