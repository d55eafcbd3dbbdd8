import com.google.gson.Gson;
import java.io.InputStream;
import java.io.Reader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Properties;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.yarn.api.records.ApplicationSubmissionContext;
import org.apache.hadoop.yarn.api.records.ContainerLaunchContext;
import org.apache.hadoop.yarn.api.records.LocalResource;
import org.apache.hadoop.yarn.api.records.LogAggregationContext;
import org.apache.hadoop.yarn.api.records.ResourceRequest;
import org.apache.hadoop.yarn.api.records.impl.pb.ApplicationSubmissionContextPBImpl;
import org.apache.hadoop.yarn.proto.YarnServerResourceManagerRecoveryProtos.ApplicationStateDataProto;

/**
 * Prints what the ResourceManager has stored about applications, read with Hadoop's own classes.
 *
 * <p>Takes the state store's folder of applications, a folder to unpack each configuration archive
 * into, and the ids. Prints one line of JSON for each.
 */
public final class Submissions {
  private Submissions() {}

  public static void main(String[] args) throws Exception {
    FileSystem hdfs = FileSystem.get(new Configuration());
    for (int index = 2; index < args.length; index++) {
      String id = args[index];
      byte[] stored = Files.readAllBytes(Path.of(args[0], id, id));
      ApplicationSubmissionContext context =
          new ApplicationSubmissionContextPBImpl(
              ApplicationStateDataProto.parseFrom(stored).getApplicationSubmissionContext());
      ContainerLaunchContext launch = context.getAMContainerSpec();
      Path conf = Path.of(args[1], id, "__spark_conf__");

      Map<String, Object> dump = new TreeMap<>();
      dump.put("context", context(context));
      dump.put("command", String.join(" ", launch.getCommands()));
      dump.put("environment", launch.getEnvironment());
      dump.put("resources", resources(launch));
      dump.put("archive", unpack(hdfs, launch.getLocalResources().get("__spark_conf__"), conf));
      dump.put("properties", properties(conf));
      dump.put("hadoop", hadoop(conf.resolve("__spark_hadoop_conf__.xml")));
      System.out.write((new Gson().toJson(dump) + "\n").getBytes("UTF-8"));
    }
    System.out.flush();
  }

  private static Map<String, String> context(ApplicationSubmissionContext context) {
    ResourceRequest master = context.getAMContainerResourceRequest();
    LogAggregationContext logs = context.getLogAggregationContext();
    Map<String, Object> fields = new TreeMap<>();
    fields.put("name", context.getApplicationName());
    fields.put("type", context.getApplicationType());
    fields.put("queue", context.getQueue());
    fields.put("priority", context.getPriority());
    fields.put("tags", String.join(",", new TreeSet<>(context.getApplicationTags())));
    fields.put("attempts", context.getMaxAppAttempts());
    fields.put("validity", context.getAttemptFailuresValidityInterval());
    fields.put("master", context.getResource() == null ? master.getCapability() : context.getResource());
    fields.put("label", master == null ? null : master.getNodeLabelExpression());
    fields.put("unmanaged", context.getUnmanagedAM());
    fields.put("keepContainers", context.getKeepContainersAcrossApplicationAttempts());
    fields.put("cancelTokens", context.getCancelTokensWhenComplete());
    fields.put("rolledInclude", logs == null ? null : logs.getRolledLogsIncludePattern());
    fields.put("rolledExclude", logs == null ? null : logs.getRolledLogsExcludePattern());
    context.getAMContainerSpec().getApplicationACLs().forEach((kind, acl) -> fields.put(kind.name(), acl));

    Map<String, String> texts = new TreeMap<>();
    fields.forEach((name, value) -> texts.put(name, value == null ? "" : value.toString()));
    return texts;
  }

  private static Map<String, String> resources(ContainerLaunchContext launch) throws Exception {
    Map<String, String> resources = new TreeMap<>();
    for (Map.Entry<String, LocalResource> entry : launch.getLocalResources().entrySet()) {
      LocalResource file = entry.getValue();
      resources.put(
          entry.getKey(),
          String.format(
              "%s %s %d %d %s",
              file.getType(),
              file.getVisibility(),
              file.getSize(),
              file.getTimestamp(),
              file.getResource().toPath()));
    }
    return resources;
  }

  /** Returns each file's length by its name. */
  private static Map<String, String> unpack(FileSystem hdfs, LocalResource archive, Path folder)
      throws Exception {
    Map<String, String> lengths = new TreeMap<>();
    try (InputStream stream = hdfs.open(archive.getResource().toPath());
        ZipInputStream zip = new ZipInputStream(stream)) {
      for (ZipEntry entry; (entry = zip.getNextEntry()) != null; ) {
        if (!entry.isDirectory()) {
          Path file = folder.resolve(entry.getName());
          Files.createDirectories(file.getParent());
          lengths.put(entry.getName(), Long.toString(Files.copy(zip, file)));
        }
      }
    }
    return lengths;
  }

  private static Properties properties(Path conf) throws Exception {
    Properties properties = new Properties();
    for (String name : new String[] {"__spark_conf__.properties", "__spark_dist_cache__.properties"}) {
      if (Files.exists(conf.resolve(name))) {
        try (Reader reader = Files.newBufferedReader(conf.resolve(name))) {
          properties.load(reader);
        }
      }
    }
    return properties;
  }

  private static Map<String, String> hadoop(Path file) {
    Configuration configuration = new Configuration(false);
    configuration.addResource(new org.apache.hadoop.fs.Path(file.toUri()));
    Map<String, String> values = new TreeMap<>();
    configuration.forEach(entry -> values.put(entry.getKey(), configuration.get(entry.getKey())));
    return values;
  }
}
