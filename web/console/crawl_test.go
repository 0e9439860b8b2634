package console_test

import (
	"archive/zip"
	"bytes"
	"compress/zlib"
	"io"
	"net/http"
	"regexp"
	"strings"

	"golang.org/x/net/html"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/web/console"
)

var (
	routeConstraint = regexp.MustCompile(`<.*?>`)
	routeParameter  = regexp.MustCompile(`:\w+`)
	localLink       = regexp.MustCompile(`(?:href|src)="(/[^"#]*)`)
)

// routeTable is the patterns of the routes that have one method, in the router's order.
type routeTable []routePattern

type routePattern struct {
	pattern string
	matches *regexp.Regexp
}

func routesOf(method string) (table routeTable) {
	for _, route := range console.Routes(nil) {
		path, has := strings.CutPrefix(route, method+" ")
		if !has {
			continue
		}
		numbered := regexp.MustCompile(`:\w+<.*?>`).ReplaceAllLiteralString(path, `\d+`)
		table = append(table, routePattern{
			pattern: routeConstraint.ReplaceAllString(path, ""),
			matches: regexp.MustCompile(`^` + routeParameter.ReplaceAllString(numbered,
				`[^/?]+`) + `(\?|$)`),
		})
	}
	return table
}

func (table routeTable) patternOf(path string) string {
	for _, route := range table {
		if route.matches.MatchString(path) {
			return route.pattern
		}
	}
	return ""
}

// crawl opens starts and all that they link to, but at most perRoute addresses
// of each route. It returns what opened, by address.
func (v *visitor) crawl(starts []string, perRoute int) map[string]page {
	routes := routesOf(http.MethodGet)
	opened := map[string]page{}
	seen := map[string]bool{}
	visits := map[string]int{}
	for queue := starts; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		pattern := routes.patternOf(path)
		if seen[path] || pattern == "" || visits[pattern] == perRoute {
			continue
		}
		seen[path] = true
		visits[pattern]++
		answer := v.get(path)
		if answer.status != http.StatusOK {
			continue
		}
		opened[path] = answer
		for _, link := range localLink.FindAllStringSubmatch(answer.text, -1) {
			queue = append(queue, html.UnescapeString(link[1]))
		}
	}
	return opened
}

// words returns an answer's text, with that of a workbook or a PDF unpacked.
func (s site) words(answer page) string {
	var words bytes.Buffer
	words.WriteString(answer.text)
	if workbook, err := zip.NewReader(strings.NewReader(answer.text),
		int64(len(answer.text))); err == nil {
		for _, file := range workbook.File {
			part, err := file.Open()
			Must(s.t, err)
			_, err = io.Copy(&words, part)
			Must(s.t, err)
		}
	}
	if strings.HasPrefix(answer.text, "%PDF") {
		for stream := range strings.SplitSeq(answer.text, "stream\n") {
			if inflated, err := zlib.NewReader(strings.NewReader(stream)); err == nil {
				_, err = io.Copy(&words, inflated)
				Must(s.t, err)
			}
		}
	}
	return strings.ReplaceAll(words.String(), "\x00", "") // a PDF's text is in UTF-16
}

// htmlForm is a form that posts, as a browser would send it untouched.
type htmlForm struct {
	action   string
	values   models.Form
	freeText map[string]string // who each input that takes any words says will read them
}

func (s site) formsOn(answer page) (forms []htmlForm) {
	document, err := html.Parse(strings.NewReader(answer.text))
	Must(s.t, err)
	for node := range document.Descendants() {
		if node.Data == "form" && attributesOf(node)["method"] == "post" {
			forms = append(forms, readHTMLForm(node))
		}
	}
	return forms
}

func readHTMLForm(node *html.Node) htmlForm {
	form := htmlForm{
		action:   attributesOf(node)["action"],
		values:   models.Form{},
		freeText: map[string]string{},
	}
	for control := range node.Descendants() {
		attributes := attributesOf(control)
		name := attributes["name"]
		_, checked := attributes["checked"]
		_, selected := attributes["selected"]
		switch kind := attributes["type"]; {
		case selected:
			form.values[attributesOf(control.Parent)["name"]] = attributes["value"]
		case control.Data == "textarea" && control.FirstChild != nil:
			form.values[name] = control.FirstChild.Data
		case checked:
			form.values[name] = strings.TrimPrefix(form.values[name]+","+attributes["value"], ",")
		case control.Data == "input" && kind != "radio" && kind != "checkbox":
			form.values[name] = attributes["value"]
		}
		takesText := control.Data == "textarea" ||
			attributes["type"] == "text" && attributes["inputmode"] == ""
		readers, declared := attributes["data-readers"]
		if declared || takesText && !strings.Contains(attributes["class"], "mono") {
			form.freeText[name] = readers
		}
	}
	return form
}

func attributesOf(node *html.Node) map[string]string {
	attributes := map[string]string{}
	for _, attribute := range node.Attr {
		attributes[attribute.Key] = attribute.Val
	}
	return attributes
}
