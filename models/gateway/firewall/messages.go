package firewall

import (
	"fmt"
	"io/fs"
	"regexp"
	"strconv"
	"strings"
	"sync"

	coreruleset "github.com/corazawaf/coraza-coreruleset/v4"
)

// The rule set writes each of a rule's actions on a line of its own.
var (
	idLine      = regexp.MustCompile(`^\s+"id:(\d+),`)
	messageLine = regexp.MustCompile(`^\s+msg:'(.*)',`)
)

// ruleMessages says what each rule for requests looks for, by its number. Coraza tells
// that only of a rule that has just been met.
var ruleMessages = sync.OnceValues(func() (map[int]string, error) {
	files, err := fs.Glob(coreruleset.FS, "@owasp_crs/REQUEST-*.conf")
	if err != nil {
		return nil, fmt.Errorf("listing the firewall's rules: %w", err)
	}
	messages := map[int]string{}
	for _, name := range files {
		text, err := fs.ReadFile(coreruleset.FS, name)
		if err != nil {
			return nil, fmt.Errorf("reading the firewall's rules: %w", err)
		}
		rule := 0
		for line := range strings.Lines(string(text)) {
			if found := idLine.FindStringSubmatch(line); found != nil {
				rule, _ = strconv.Atoi(found[1]) // which is only digits
			}
			if found := messageLine.FindStringSubmatch(line); found != nil {
				messages[rule] = found[1]
			}
		}
	}
	return messages, nil
})
