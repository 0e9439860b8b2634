package demo_test

import (
	"bytes"
	"encoding/json"
	"html"
	"io"
	"maps"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/gerbang-snap/gerbang/cmd/e2e/e2etest"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
	"github.com/gerbang-snap/gerbang/models/testing/tooltest"
)

// postmanRun is some of the collection's requests, in one environment.
type postmanRun struct {
	Services    []string          `json:"services"`
	Environment map[string]string `json:"environment"`
}

type postmanResult struct {
	Calls []struct {
		Host, ResponseCode string
		Token              bool
	}
	Failures   []string
	Collection string // as it would be exported after the run
}

// codes returns each answer's code, with a star if its request had a token.
func (r postmanResult) codes() string {
	var codes []string
	for _, call := range r.Calls {
		code := call.ResponseCode
		if call.Token {
			code += "*"
		}
		codes = append(codes, code)
	}
	return strings.Join(codes, " ")
}

func download(t *testing.T, url string) []byte {
	t.Helper()
	response, err := http.Get(url)
	Must(t, err)
	defer response.Body.Close()
	Equal(t, "the status of "+url, response.StatusCode, http.StatusOK)
	body, err := io.ReadAll(response.Body)
	Must(t, err)
	return body
}

func runNewman(t *testing.T, collection []byte, runs ...postmanRun) []postmanResult {
	t.Helper()
	e2etest.NeedNodePackages(t)
	input, err := json.Marshal(struct {
		Collection json.RawMessage `json:"collection"`
		Runs       []postmanRun    `json:"runs"`
	}{collection, runs})
	Must(t, err)
	script := exec.Command(tooltest.Path(t, "node"), filepath.Join(e2etest.NodeDir, "postman.js"))
	script.Env = []string{} // no proxy
	script.Stdin = bytes.NewReader(input)
	script.Stderr = t.Output()
	output, err := script.Output()
	Must(t, err)
	var results []postmanResult
	Must(t, json.Unmarshal(output, &results))
	return results
}

func checkPostman(t *testing.T, d e2etest.Demo) {
	t.Helper()
	client := d.Clients["sandbox"]
	key := string(e2etest.ReadFile(t, client.PrivateKeyFile))
	run := func(services string, changed map[string]string) postmanRun {
		environment := map[string]string{
			"clientId":     client.ClientID,
			"clientSecret": client.ClientSecret,
			"privateKey":   key,
		}
		maps.Copy(environment, changed)
		return postmanRun{Services: strings.Fields(services), Environment: environment}
	}
	pkcs1 := tooltest.Run(t, "", "openssl", "rsa", "-traditional", "-in", client.PrivateKeyFile)
	collection := download(t, d.BaseURL+"/postman.json")
	results := runNewman(
		t,
		collection,
		run("37 38 39 11 27 31 43 73", nil),
		run("38 11", map[string]string{
			"asymmetric":   "true",
			"clientSecret": "",
			"privateKey":   strings.ReplaceAll(pkcs1, "\n", `\n`),
		}),
		run("11 00", map[string]string{"clientSecret": "wrong"}),
		run("11", map[string]string{"clientId": d.Clients["other"].ClientID}),
	)

	symmetric := results[0]
	Equal(t, "with one token", symmetric.codes(),
		"2007300 2003700* 2003800* 2003900* 2001100* 2002700* 2003100* 2004300* 2007300")
	Equal(t, "failures", strings.Join(symmetric.Failures, "; "), "")
	Equal(t, "with the private key alone", results[1].codes(), "2003800 2001100")
	// The key package needs no secret.
	Equal(t, "with a wrong secret", results[2].codes(), "2007300 4011100* 2000000")
	Equal(t, "failures with a wrong secret", len(results[2].Failures), 1)
	failures := strings.Join(results[3].Failures, "; ")
	Equal(t, "a wrong key is named in "+failures, strings.Contains(failures, "4017300"), true)
	for _, call := range symmetric.Calls {
		Equal(t, "the host", "http://"+call.Host, d.BaseURL)
	}

	secrets := map[string]string{
		"a token":         "eyJ",
		"the private key": strings.Split(key, "\n")[1],
	}
	for name, listed := range d.Clients {
		secrets[name+"'s id"] = listed.ClientID
		secrets[name+"'s secret"] = listed.ClientSecret
	}
	for name, secret := range secrets {
		Equal(t, "the download has "+name, bytes.Contains(collection, []byte(secret)), false)
		Equal(t, "an export has "+name, strings.Contains(symmetric.Collection, secret), false)
	}
}

var preformatted = regexp.MustCompile(`(?s)<pre[^>]*>(.*?)</pre>`)

// checkReferenceSamples runs a page's first sample, for each way of signing.
func checkReferenceSamples(t *testing.T, d e2etest.Demo) {
	t.Helper()
	tooltest.Need(t, "curl", "openssl")
	client := d.Clients["sandbox"]
	for service, want := range map[string]string{"73": "2007300", "37": "2003700", "00": "2000000"} {
		page := download(t, d.BaseURL+"/reference/"+service)
		code := html.UnescapeString(string(preformatted.FindSubmatch(page)[1]))
		script := exec.Command("sh", "-c", strings.Replace(code, "'CLIENT_ID'", client.ClientID, 1))
		script.Env = append(
			script.Environ(),
			"SNAP_PRIVATE_KEY="+client.PrivateKeyFile,
			"SNAP_CLIENT_SECRET="+client.ClientSecret,
		)
		output, err := script.CombinedOutput()
		if err != nil || !bytes.Contains(output, []byte(want)) {
			t.Errorf("service %s: want %s, got %v: %s", service, want, err, output)
		}
	}
}
