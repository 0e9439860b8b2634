package console_test

import (
	"fmt"
	"io"
	"maps"
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/gerbang-snap/gerbang/models"
	. "github.com/gerbang-snap/gerbang/models/testing/providertest"
)

func TestTheWorkbenchSendsAnyServiceThatIsGranted(t *testing.T) {
	t.Parallel()
	s := start(t)
	var arrived atomic.Value // the last call
	s.Forward(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		token := r.Header.Get("Authorization-Customer")
		arrived.Store(fmt.Sprintf("%s %s %s %s", r.Method, r.RequestURI, token, body))
		_, _ = io.WriteString(w, `{"responseCode":"2000000","said":"<b>by the core</b>"}`)
	}, "03", "31", "43")
	Must(t, s.Route(t.Context(), Core, "47"))
	v := s.visit(s.Alfa.PIC)
	workbench := fmt.Sprintf("/partners/%d/sandbox/workbench", s.Alfa.ID)

	v.get(workbench).
		expect(t, http.StatusOK, "6281100000008", "(43)", "Write the JSON").
		lacks(t, "(47)", "Path and query")
	v.get(workbench+"?service=39").expect(t, http.StatusOK).lacks(t, "6281100000008")
	v.get(workbench+"?service=38&editor=json").expect(t, http.StatusOK, "customerNumber")
	v.get(workbench+"?service=43&reference=UJI-7").
		expect(t, http.StatusOK, "beneficiaryAccountNumber", "UJI-7").
		lacks(t, "6281100000008")

	deletion := models.Form{
		"service":        "31",
		"request_method": "DELETE",
		"target":         "/openapi/v1.0/transfer-va/delete-va?why=a b",
		"request_body":   "{\r\n  \"trxId\": \"a b\"\r\n}",
		"consumer_token": "Bearer theirs",
		"then":           "send",
	}
	v.post(workbench, deletion).
		expect(t, http.StatusOK, "DELETE:/openapi/v1.0/transfer-va/delete-va?why=a%20b:eyJ").
		expect(t, http.StatusOK, "&lt;b&gt;by the core")
	Equal[any](t, "what arrives", arrived.Load(),
		`DELETE /v1.0/transfer-va/delete-va?why=a%20b Bearer theirs {"trxId":"a b"}`)

	const cards = "/v1.0/registration-card-inquiry/C-7"
	inquiry := models.Form{"service": "03", "request_method": "GET", "target": cards, "then": "send"}
	v.post(workbench, inquiry).expect(t, http.StatusOK, "There is no body", "by the core")
	Equal[any](t, "what arrives", arrived.Load(), "GET "+cards+"  ")

	for says, mistake := range map[string]models.Form{
		"on or before line 3":                 {"request_body": "{\n\"a\": 1\n\"b\": 2}"},
		"Write a JSON object":                 {"request_body": "[]"},
		"does not lead to the chosen service": {"target": "/v1.0/emoney/transfer-bank"},
		"Method:":                             {"request_method": "PUT"},
		"Service:":                            {"service": "47"},
	} {
		form := maps.Clone(deletion)
		maps.Copy(form, mistake)
		v.post(workbench, form).expect(t, http.StatusUnprocessableEntity, says)
	}
	Equal[any](t, "the last call, after the mistakes", arrived.Load(), "GET "+cards+"  ")
}
