<?xml version="1.0" encoding="UTF-8"?>
<!-- Names a peer of the benchmark, so that Maven can fetch it. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>mockidp</groupId>
  <artifactId>bench-peer</artifactId>
  <version>0</version>
  <dependencies>
    <dependency>
      <groupId>no.nav.security</groupId>
      <artifactId>mock-oauth2-server</artifactId>
      <version>3.0.1</version>
    </dependency>
  </dependencies>
</project>
