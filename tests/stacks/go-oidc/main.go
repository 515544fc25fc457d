// go-oidc with the checks that its documentation asks of a caller: the state, Verify, and the nonce.
package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"log"
	"net/http"
	"os"

	"github.com/alexedwards/scs/v2"
	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"
)

func main() {
	address := "127.0.0.1:" + os.Getenv("PORT")
	provider, err := oidc.NewProvider(context.Background(), os.Getenv("OIDC_ISSUER"))
	if err != nil {
		log.Fatal(err)
	}
	client := oauth2.Config{
		ClientID:     os.Getenv("OIDC_CLIENT_ID"),
		ClientSecret: os.Getenv("OIDC_CLIENT_SECRET"),
		Endpoint:     provider.Endpoint(),
		RedirectURL:  "http://" + address + "/callback",
		Scopes:       []string{oidc.ScopeOpenID, "profile", "email"},
	}
	verifier := provider.Verifier(&oidc.Config{ClientID: client.ClientID})
	sessions := scs.New()

	http.HandleFunc("/login", func(w http.ResponseWriter, r *http.Request) {
		state, nonce := rand.Text(), rand.Text()
		sessions.Put(r.Context(), "state", state)
		sessions.Put(r.Context(), "nonce", nonce)
		http.Redirect(w, r, client.AuthCodeURL(state, oidc.Nonce(nonce)), http.StatusFound)
	})

	http.HandleFunc("/callback", func(w http.ResponseWriter, r *http.Request) {
		state := sessions.PopString(r.Context(), "state")
		if state == "" || r.FormValue("state") != state {
			http.Error(w, "wrong state", http.StatusBadRequest)
			return
		}
		tokens, err := client.Exchange(r.Context(), r.FormValue("code"))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		raw, _ := tokens.Extra("id_token").(string)
		idToken, err := verifier.Verify(r.Context(), raw)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if idToken.Nonce != sessions.PopString(r.Context(), "nonce") {
			http.Error(w, "wrong nonce", http.StatusBadRequest)
			return
		}
		sessions.Put(r.Context(), "subject", idToken.Subject)
		http.Redirect(w, r, "/dashboard", http.StatusFound)
	})

	http.HandleFunc("/dashboard", func(w http.ResponseWriter, r *http.Request) {
		if !sessions.Exists(r.Context(), "subject") {
			http.Error(w, "Not signed in", http.StatusUnauthorized)
			return
		}
		fmt.Fprintln(w, "Signed in as", sessions.GetString(r.Context(), "subject"))
	})

	log.Fatal(http.ListenAndServe(address, sessions.LoadAndSave(http.DefaultServeMux)))
}
