<samlp:AuthnRequest xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ID="ONELOGIN_5bc54fb6d423d3e0331a85661d13e10580ea0fd1" Version="2.0" IssueInstant="2026-12-21T12:21:01Z" Destination="http://localhost:9000/saml/sso" ProtocolBinding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" AssertionConsumerServiceURL="https://app.example/acs">
    <saml:Issuer>https://app.example/saml</saml:Issuer>
    <ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#">
<ds:SignedInfo>
<ds:CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
<ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<ds:Reference URI="#ONELOGIN_5bc54fb6d423d3e0331a85661d13e10580ea0fd1">
<ds:Transforms>
<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
</ds:Transforms>
<ds:DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/>
<ds:DigestValue>zevmoj+pNY2eVG/NOUsGhnnPrVfNHQTtDsQe51UTKDc=</ds:DigestValue>
</ds:Reference>
</ds:SignedInfo>
<ds:SignatureValue>P9T7zqi9/EOeilcnFscOmL+PrsmVbfUgHjsP5Z9AvmmPIqSdrsuW8+5g2+iQ8Rj9
KcGGs/xjmehulktPKYSXOYB4jrGLeEXp4hfKutw5jUHV58YO2ccozZTPM9kmCE/r
Apo7I9VFTTt8DnESxX3J3jJONq6xzUUj2Shv/H6lNytrdEJMHmOL3DbA3u1IqTK3
3y7pCDj5kVHBIdVZ7pLhhdseyOavxenIgmPzcK/A2/VQWk7cGIh9PS1yRCCTyFNl
LoAM5wmyXMh4Vo3cDEN79xjuqzdF7j2kHMEGQa7WBKoWUmjDwZkw9s/MtnGmiSy/
3kPYjWAl5S5RaU5frMxPmw==</ds:SignatureValue>
<ds:KeyInfo>
<ds:X509Data>
<ds:X509Certificate>
MIICpzCCAY+gAwIBAgIBATANBgkqhkiG9w0BAQsFADAWMRQwEgYDVQQDDAthcHAu
ZXhhbXBsZTAgFw0yMDAxMDEwMDAwMDBaGA8yMTIwMDEwMTAwMDAwMFowFjEUMBIG
A1UEAwwLYXBwLmV4YW1wbGUwggEiMA0GCSqGSIb3DQEBAQUAA4IBDwAwggEKAoIB
AQC4OJop04IioYHCHNb5nVkZA0vNmIlTLw3IICZJCSUHW9QJhYg4Yda5wBPdYcWc
6trtxZfeGLYSs+wF1+egfouwNwfSZ7uurEM20LAtHDIn/OTYU4SdRShVx5KYAzT7
SuwMcT+qCOsxvh62es+zvrDn+IWp5P2MEdVHA9Sz3zV3wkiPUZxU87I+awnoIS9Q
IBRhk0PMeTs+wQ1yJmQ2C+Lq3tVFhy+c/T6eZKMd79adG9TPs38KTOYf1R7MlmWV
nbI8W1ERuCFhlufE1/8CZQAZmOOrwS9XYX57essECli7eu7JkBn5Dn3QaRGMZCmT
jlrBZQcCPaWSs9aItfnvhk6lAgMBAAEwDQYJKoZIhvcNAQELBQADggEBACjUNeqq
efZnpIUrjNIsl5a/JITRBiUGr9BtOn75ANU2+wb3O19V8Z2XxkF1eMIclTL/MAUi
e8vgCgRc3jvJPbnhkOA2IELG9EIiqA3tJruodWQDl4/WMY5eUKH6MD+0qL32nYTS
qRBZGj3u1vkwAjp0Q1Jo+agsDb5BMxVpdmXHodKVp36WsuU6SvIHWFdFG1OoDEJ4
bb4TB9b+5GpjKXGo8QiduACXqw9OvZvGXk+tMnIGp5SJdNPS+jByEwy4e9pXSpqX
HaBqKKnp4GvJ0mai2mltnSSmJSI6dQ3Nq5DhS/3GcWgl5W9BckPwICrLSduEpZbv
mJGcprB2yyctj0w=
</ds:X509Certificate>
</ds:X509Data>
</ds:KeyInfo>
</ds:Signature><samlp:NameIDPolicy Format="urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified" AllowCreate="true"/>
    <samlp:RequestedAuthnContext Comparison="exact">
        <saml:AuthnContextClassRef>urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport</saml:AuthnContextClassRef>
    </samlp:RequestedAuthnContext>
</samlp:AuthnRequest>