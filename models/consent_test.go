package models_test

import (
	"testing"

	"github.com/gerbang-snap/gerbang/models"
)

func TestARedirectURLMustKeepTheAuthCodePrivate(t *testing.T) {
	for typed, allowed := range map[string]bool{
		"https://app.alfa.example/linked?a=b": true, "https://alfa.example:8443": true, "http://localhost:3000/cb": true, "http://127.0.0.1/cb": true, "id.co.alfa.app://linked": true,
		"http://alfa.example/cb": false, "http://localhost.alfa.example": false, "alfa.example/cb": false, "alfa.example:8443/cb": false, "https://*.alfa.example": false,
		"https://alfa.example/#x": false, "https://user@alfa.example": false, "https://alfa.example;script-src": false, "https://аlfa.example": false, "javascript://alfa.example/x": false,
	} {
		if _, err := models.ParseRedirectURLs("https://first.example\r\n" + typed); (err == nil) != allowed {
			t.Errorf("%s: %v", typed, err)
		}
	}
}
