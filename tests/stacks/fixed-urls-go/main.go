// An app with production's URLs in its code, for two banks and Credicorp. With MISTAKE set, it forgets the nonce.
package main

import (
	"context"
	"crypto"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/alexedwards/scs/v2"
	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/go-jose/go-jose/v4"
	"golang.org/x/oauth2"
)

// A way is one of the three places where a customer can sign in.
type way struct {
	client   oauth2.Config
	verifier *oidc.IDTokenVerifier
}

var (
	address  = "127.0.0.1:" + os.Getenv("PORT")
	clientID = os.Getenv("OIDC_CLIENT_ID")
	sessions = scs.New()
	ways     map[string]way
)

func main() {
	if !strings.HasPrefix(os.Getenv("HTTPS_PROXY"), "http://127.0.0.1:") {
		log.Fatal("Start this app with --proxy. Without it, the app would call the real vendors.")
	}
	ways = map[string]way{
		"first":     bank("online.first-bank.example"),
		"second":    bank("secure.second-bank.example"),
		"credicorp": credicorp(),
	}
	http.HandleFunc("/login/{way}", login)
	http.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		if err := signIn(r); err != nil {
			log.Print("Sign-in refused: ", err)
			http.Error(w, "The sign-in failed", http.StatusBadRequest)
			return
		}
		http.Redirect(w, r, "/dashboard", http.StatusFound)
	})
	http.HandleFunc("/dashboard", func(w http.ResponseWriter, r *http.Request) {
		if !sessions.Exists(r.Context(), "account") {
			http.Error(w, "Not signed in", http.StatusUnauthorized)
			return
		}
		fmt.Fprintln(w, "Signed in as", sessions.GetString(r.Context(), "account"))
	})
	log.Fatal(http.ListenAndServe(address, sessions.LoadAndSave(http.DefaultServeMux)))
}

func client(endpoint oauth2.Endpoint) oauth2.Config {
	endpoint.AuthStyle = oauth2.AuthStyleInHeader
	return oauth2.Config{
		ClientID:     clientID,
		ClientSecret: os.Getenv("OIDC_CLIENT_SECRET"),
		Endpoint:     endpoint,
		RedirectURL:  "http://" + address + "/callback",
		Scopes:       []string{oidc.ScopeOpenID},
	}
}

func bank(domain string) way {
	var file jose.JSONWebKeySet
	text, err := os.ReadFile(os.Getenv("OIDC_JWKS_FILE"))
	if err := errors.Join(err, json.Unmarshal(text, &file)); err != nil {
		log.Fatal(err)
	}
	keys := &oidc.StaticKeySet{PublicKeys: []crypto.PublicKey{file.Keys[0].Key}}
	return way{
		client(oauth2.Endpoint{
			AuthURL:  "https://" + domain + "/usr-engage-olb/beta/v1/tpv-sso-authorize",
			TokenURL: "https://api.stage.candescent.com/oauth2/v1/token",
		}),
		oidc.NewVerifier("https://www.digitalinsight.com", keys, &oidc.Config{SkipClientIDCheck: true}),
	}
}

// Discovery fails unless the document's issuer is this very URL.
func credicorp() way {
	provider, err := oidc.NewProvider(context.Background(), "https://sso.credicorp.co.uk")
	if err != nil {
		log.Fatal(err)
	}
	return way{client(provider.Endpoint()), provider.Verifier(&oidc.Config{ClientID: clientID})}
}

func login(w http.ResponseWriter, r *http.Request) {
	name, state, nonce, verifier := r.PathValue("way"), rand.Text(), rand.Text(), oauth2.GenerateVerifier()
	for key, value := range map[string]string{"way": name, "state": state, "nonce": nonce, "verifier": verifier} {
		sessions.Put(r.Context(), key, value)
	}
	options := []oauth2.AuthCodeOption{oidc.Nonce(nonce)}
	if name == "credicorp" {
		options = append(options, oauth2.S256ChallengeOption(verifier))
	}
	chosen := ways[name]
	http.Redirect(w, r, chosen.client.AuthCodeURL(state, options...), http.StatusFound)
}

func signIn(r *http.Request) error {
	ctx, cancel := context.WithTimeout(r.Context(), 4*time.Second)
	defer cancel()
	name, state := sessions.PopString(ctx, "way"), sessions.PopString(ctx, "state")
	if state == "" || r.FormValue("state") != state || r.FormValue("error") != "" {
		return errors.New("wrong state, or an error from the provider")
	}
	var options []oauth2.AuthCodeOption
	if name == "credicorp" {
		options = append(options, oauth2.VerifierOption(sessions.PopString(ctx, "verifier")))
	}
	chosen := ways[name]
	tokens, err := chosen.client.Exchange(ctx, r.FormValue("code"), options...)
	if err != nil {
		return err
	}
	raw, _ := tokens.Extra("id_token").(string)
	token, err := chosen.verifier.Verify(ctx, raw)
	if err != nil {
		return err
	}
	if token.Subject == "" || token.IssuedAt.IsZero() || time.Until(token.IssuedAt) > time.Minute {
		return errors.New("no subject, or a wrong time of issue")
	}
	if token.Nonce != sessions.PopString(ctx, "nonce") && os.Getenv("MISTAKE") == "" {
		return errors.New("wrong nonce")
	}
	sessions.Put(ctx, "account", name+" "+token.Subject)
	return sessions.RenewToken(ctx)
}
