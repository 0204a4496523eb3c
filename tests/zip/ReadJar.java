import java.io.*;
import java.util.jar.*;

/** Reads each jar top down, and prints its Main-Class and how many of its entries are signed. */
public class ReadJar {
  public static void main(String[] paths) throws IOException {
    for (String path : paths) {
      try (JarInputStream jar = new JarInputStream(new BufferedInputStream(new FileInputStream(path)))) {
        Manifest manifest = jar.getManifest();
        int signedCount = 0;
        for (JarEntry entry; (entry = jar.getNextJarEntry()) != null; ) {
          jar.transferTo(OutputStream.nullOutputStream());
          if (entry.getCodeSigners() != null) signedCount++;
        }
        String mainClass = manifest == null ? null : manifest.getMainAttributes().getValue("Main-Class");
        System.out.println(mainClass + " " + signedCount);
      }
    }
  }
}
